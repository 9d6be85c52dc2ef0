-- A server that shares the store. Its lease expires at a time in milliseconds since 1970, by the
-- database's clock. Its lineage is the ids of those it has succeeded, with commas.
CREATE TABLE nodes (
	id TEXT PRIMARY KEY,
	expires BIGINT NOT NULL,
	lineage TEXT NOT NULL,
	document TEXT NOT NULL
);

-- Part of a conference or call that is going on. In SQLite the node is empty, and the reference is
-- not enforced. The node has no index, which every write would pay for and only a take-over use.
CREATE TABLE live (
	id TEXT PRIMARY KEY,
	node TEXT NOT NULL REFERENCES nodes (id),
	document TEXT NOT NULL
);

-- The latest writes to conferences, factories and permissions in a shared store, numbered without
-- gaps in the order of their commits.
CREATE TABLE changes (
	revision BIGINT PRIMARY KEY,
	table_name TEXT NOT NULL,
	id TEXT NOT NULL
);
