-- Store format 2. It records what each recipient was told, and which alerts an operator closed.

-- The alerts in force are worked out from the products, so they need no table.
DROP TABLE raised;

-- A newer bulletin had replaced all that it says by the time it came.
ALTER TABLE products ADD COLUMN outdated INTEGER NOT NULL DEFAULT 0;

-- The language and the places that its summary is for. Empty stands for the whole bulletin.
ALTER TABLE deliveries ADD COLUMN reader TEXT NOT NULL DEFAULT '';

CREATE TABLE summaries (
    product TEXT NOT NULL,
    reader TEXT NOT NULL,
    summary TEXT NOT NULL,          -- JSON
    PRIMARY KEY (product, reader)
);

-- Who was told of an event's alerts, so that they hear of each change and of the end.
CREATE TABLE told (
    event_id TEXT NOT NULL,
    audience TEXT NOT NULL,
    wmo_id TEXT NOT NULL,
    channel TEXT NOT NULL,
    address TEXT NOT NULL,
    contact TEXT NOT NULL,
    reader TEXT NOT NULL,
    level TEXT NOT NULL,            -- that of the reader's own coast, or empty
    product TEXT NOT NULL,          -- the one that first gave them that level
    PRIMARY KEY (event_id, audience, wmo_id, channel, address)
);
CREATE INDEX told_by_product ON told (product);

-- Format 1 did not record a recipient's places, which a question mark stands for.
INSERT INTO told
SELECT event_id, audience, wmo_id, channel, address, contact, '?', level, product FROM (
    SELECT event_id, audience, wmo_id, channel, address, contact, level, product,
        ROW_NUMBER() OVER (
            PARTITION BY event_id, audience, wmo_id, channel, address ORDER BY deliveries.id DESC
        ) AS age
    FROM products JOIN deliveries ON product = products.id
    WHERE level IN ('warning', 'advisory', 'watch', 'threat') AND exercise IS NULL
        AND products.received > (SELECT MAX(received) FROM products) - 49 * 3600
) AS recent WHERE age = 1;

-- An address's confirmation links that were made up to this time no longer work.
CREATE TABLE spent_links (
    address_hash TEXT PRIMARY KEY,  -- so that the address of someone who has left is not kept
    made_until DOUBLE PRECISION NOT NULL
);

CREATE TABLE closures (
    event_id TEXT NOT NULL,
    time DOUBLE PRECISION NOT NULL
);
