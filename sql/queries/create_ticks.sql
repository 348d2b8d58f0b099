-- ticks.duckdb. A file is listed in `files` once all its rows are in; its key is derived from its content.
create table if not exists files (file_key bigint not null, path varchar not null, loaded_at timestamp not null);
-- time is microseconds since 1970, UTC. price is a trade's price or a bar's close.
create table if not exists ticks (
    file_key bigint not null, time bigint not null, asset varchar not null, kind tinyint not null, price double,
    size double, open double, bid double, ask double, exchange varchar, condition varchar, is_corrected boolean
);
-- Ticks counted by quarter of an hour, to find the days that changed without reading them all.
create table if not exists buckets (
    file_key bigint not null, bucket bigint not null, asset varchar not null, n_ticks bigint not null
);
create table if not exists options (
    file_key bigint not null, line bigint not null, date date not null, asset varchar not null, expiry date not null,
    is_call boolean not null, strike double not null, bid double, ask double, underlying_price double, volume double,
    open_interest double, implied_volatility double
);
