-- A business group of IP Centrex. The document holds its members too, so that they change together.
CREATE TABLE centrex_groups (
	id TEXT PRIMARY KEY,
	document TEXT NOT NULL
);
