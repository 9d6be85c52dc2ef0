-- A way to find a call record: the entry is a search that finds it, followed by its id. The table
-- starts empty, so that this migration is quick however many records there are.
CREATE TABLE record_keys (
	entry TEXT PRIMARY KEY,
	id TEXT NOT NULL
);

CREATE INDEX record_keys_by_id ON record_keys (id);

-- One row: every record up to this id has its keys.
CREATE TABLE records_indexed (
	id TEXT NOT NULL
);

INSERT INTO records_indexed VALUES ('');

-- A POST that had an Idempotency-Key. The id and the fingerprint are hashes. The response is
-- encrypted, and is empty until there is one. The serial grows with each request of a caller, and
-- the time is in seconds since 1970.
CREATE TABLE idempotency_keys (
	id TEXT PRIMARY KEY,
	caller TEXT NOT NULL,
	serial BIGINT NOT NULL,
	made BIGINT NOT NULL,
	attempt TEXT NOT NULL,
	fingerprint TEXT NOT NULL,
	response TEXT NOT NULL
);

CREATE INDEX idempotency_keys_by_caller ON idempotency_keys (caller, serial);
CREATE INDEX idempotency_keys_by_age ON idempotency_keys (made);
