-- An API token that was made by REST. The document has its hash, and never the token.
CREATE TABLE tokens (
	id TEXT PRIMARY KEY,
	document TEXT NOT NULL
);

-- Where events are posted to, with the secret that signs them.
CREATE TABLE webhooks (
	id TEXT PRIMARY KEY,
	document TEXT NOT NULL
);
