-- A conference factory that was created by REST, with the policy for its conferences.
CREATE TABLE factories (
	id TEXT PRIMARY KEY,
	document TEXT NOT NULL
);

-- A recipient's consent to being called (RFC 5360). The id is the conference's or factory's, a
-- blank, and the recipient.
CREATE TABLE permissions (
	id TEXT PRIMARY KEY,
	document TEXT NOT NULL
);
