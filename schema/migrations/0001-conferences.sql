-- A conference that was created by REST. The document is its JSON resource.
CREATE TABLE conferences (
	id TEXT PRIMARY KEY,
	document TEXT NOT NULL
);
