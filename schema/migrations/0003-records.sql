-- A call record. The id starts with the time of the call's end, so that records sort by it.
CREATE TABLE records (
	id TEXT PRIMARY KEY,
	conference TEXT NOT NULL,
	document TEXT NOT NULL
);

CREATE INDEX records_by_conference ON records (conference, id);
