-- Store format 3. It records how each product came in, what a source missed, escalations, and what
-- the office decided.

-- The first copy of a product by each way in. A copy that was accepted as it came has no row here,
-- since products.source and products.received describe it.
CREATE TABLE sightings (
    product TEXT NOT NULL,          -- or the id of what is held
    way TEXT NOT NULL,              -- spool, api, or the word source and a name
    source TEXT NOT NULL,           -- the way, with the file's name or the sender's address
    received DOUBLE PRECISION NOT NULL,
    proved INTEGER NOT NULL,        -- there was no doubt about its sender
    released INTEGER NOT NULL,      -- it was held, and is the copy that an operator sent out
    PRIMARY KEY (product, way, proved)
);
CREATE INDEX sightings_by_time ON sightings (received);

-- The sources that are expected to bring what the other ways in bring.
CREATE TABLE watches (
    way TEXT PRIMARY KEY,
    patterns TEXT NOT NULL,         -- the products that it takes
    since DOUBLE PRECISION NOT NULL,    -- when it was set up to take those
    checked DOUBLE PRECISION NOT NULL   -- all that came up to this time has been compared
);

-- Each product that a source did not bring in time.
CREATE TABLE misses (
    product TEXT NOT NULL,
    way TEXT NOT NULL,
    settled INTEGER NOT NULL DEFAULT 0,  -- it has left the source's alarm, and never comes back
    PRIMARY KEY (product, way)
);

-- What an operator has said of a primary recipient who is away, or is back.
CREATE TABLE absences (
    contact TEXT PRIMARY KEY,
    until TEXT NOT NULL,            -- a date at the office, or empty if they are back
    overrules TEXT NOT NULL         -- the absences that their list gave at the time
);

-- The steps that are taken until one contact, or a deputy, acknowledges one event.
CREATE TABLE escalations (
    id BIGINT PRIMARY KEY,
    contact TEXT NOT NULL,
    route TEXT NOT NULL,
    status TEXT NOT NULL,
    exercise TEXT,
    reader TEXT NOT NULL,
    events TEXT NOT NULL,           -- JSON: the ids by which its event is known
    series TEXT NOT NULL,           -- JSON: the WMO ids by which the contact hears of it
    steps TEXT NOT NULL,            -- JSON: as the route gave them, with what became of each
    level TEXT NOT NULL,
    product TEXT NOT NULL,          -- the one that asks for the acknowledgement
    since BIGINT NOT NULL,          -- an acknowledgement counts from the product of this number on
    started DOUBLE PRECISION NOT NULL,
    state TEXT NOT NULL,
    stopped DOUBLE PRECISION,
    reason TEXT NOT NULL,           -- why it stopped
    answered_by TEXT NOT NULL,
    answered BIGINT NOT NULL,       -- the number of the product that was acknowledged, or 0
    closed DOUBLE PRECISION         -- from then on, nobody is told of changes for it
);
CREATE INDEX escalations_open ON escalations (contact) WHERE closed IS NULL;
CREATE INDEX escalations_by_product ON escalations (product);

-- What was sent for each escalation. Several may share one delivery, as for a common deputy.
CREATE TABLE escalation_messages (
    id BIGINT PRIMARY KEY,
    escalation BIGINT NOT NULL,
    step INTEGER NOT NULL,          -- 0 is a first message that went under another contact's name
    product TEXT NOT NULL,          -- this and the next four are those of its delivery
    channel TEXT NOT NULL,
    address TEXT NOT NULL,
    contact TEXT NOT NULL,
    reader TEXT NOT NULL,
    language TEXT NOT NULL,
    to_deputy INTEGER NOT NULL,
    asks INTEGER NOT NULL,          -- it is a step itself, and not later news for whom a step told
    newest TEXT NOT NULL,           -- the latest product about the coast at the time
    gist TEXT NOT NULL,             -- what was in force there
    withdrawn TEXT NOT NULL         -- why it is no longer wanted, or empty
);
CREATE INDEX escalation_messages_by_escalation ON escalation_messages (escalation);
CREATE INDEX escalation_messages_by_contact ON escalation_messages (contact);
CREATE INDEX escalation_messages_by_reader ON escalation_messages (reader);
CREATE INDEX escalation_messages_by_product ON escalation_messages (product);

-- Each product at each route that needs approvals.
CREATE TABLE waits (
    product TEXT NOT NULL,
    route TEXT NOT NULL,
    area_levels TEXT NOT NULL,      -- JSON: what the product was routed by
    needed INTEGER NOT NULL,
    since DOUBLE PRECISION NOT NULL,    -- it is that of the product whose place this one took
    state TEXT NOT NULL,
    ended DOUBLE PRECISION,
    reason TEXT NOT NULL,           -- why it ended, or the id of the product that took its place
    PRIMARY KEY (product, route)
);
CREATE INDEX waits_waiting ON waits (product) WHERE state = 'waiting';

CREATE TABLE approvals (
    product TEXT NOT NULL,
    person TEXT NOT NULL,           -- the user whose password was given, or empty
    who TEXT NOT NULL,
    time DOUBLE PRECISION NOT NULL,
    PRIMARY KEY (product, person)
);

-- For how many seconds its product waited for approval. Its own times count from the release.
ALTER TABLE deliveries ADD COLUMN waited DOUBLE PRECISION;

-- JSON: the office's own words, if the product is its message or a retraction.
ALTER TABLE products ADD COLUMN announcement TEXT;

-- The subject that leads with the home coast, where it differs from the product's own.
ALTER TABLE products ADD COLUMN home_subject TEXT;

-- JSON, for a cancellation: each place whose alert a withheld bulletin had ended, and that one's id.
ALTER TABLE products ADD COLUMN also_ends TEXT;

-- The products that were sent in error. They stay in the store, so a copy is still a duplicate.
CREATE TABLE retractions (
    product TEXT PRIMARY KEY,
    retraction TEXT NOT NULL,       -- the product that tells of it
    who TEXT NOT NULL,
    reason TEXT NOT NULL,
    time DOUBLE PRECISION NOT NULL
);
