-- Store format 3. It records when each way in brought each product, and what a source missed.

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
