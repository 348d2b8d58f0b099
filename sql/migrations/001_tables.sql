-- Format 1. Only schema main is public. Times are UTC.
create schema meta;    -- bookkeeping
create schema raw;     -- what was delivered
create schema clean;   -- derived from raw, and remade when it changes
create schema result;  -- what was issued, scored and reported

create table meta.format (version integer not null);
insert into meta.format values (0);
create table meta.state (key varchar not null, value varchar not null);
create table meta.series (series_id integer not null, name varchar not null);
create table meta.runs (
    run_id varchar not null, command varchar not null, as_of date, status varchar not null,
    started_at timestamp not null, finished_at timestamp, forced boolean not null, message varchar,
    settings json not null, version varchar not null, timings json
);

-- One row for each version of a file. A later batch outranks an earlier one.
create table raw.files (
    file_id integer not null, feed varchar not null, path varchar not null, batch integer not null,
    content_hash varchar not null, format_hash varchar not null, size bigint not null, modified_at timestamp not null,
    loaded_at timestamp not null, status varchar not null, message varchar not null, in_use boolean not null,
    n_rows bigint not null, n_rejected bigint not null, first_date date, last_date date
);
-- value is a price, a log return, a continuous rate a year, or units of BBB for one AAA in series AAA/BBB.
create table raw.observations (
    file_id integer not null, line integer not null, series_id integer not null, date date not null,
    delivered double not null, value double not null
);
create table raw.covariances (
    file_id integer not null, line integer not null, date date not null,
    asset_i varchar not null, asset_j varchar not null, covariance double not null
);
create table raw.rejected (file_id integer not null, line bigint, asset varchar, date date, reason varchar not null);

create table clean.doubts (
    stage varchar not null, file_id integer, line bigint, asset varchar, date date, reason varchar not null
);
create table clean.returns (
    date date not null, series_id integer not null, log_return double not null, excess_return double not null,
    span integer not null
);
-- The periods that follow the data, and when each ends.
create table clean.upcoming (date date not null, closes_at timestamp not null);
-- The dates that have been derived from ticks or options, and from which inputs.
create table clean.derived_days (feed varchar not null, date date not null, inputs varchar not null);
create table clean.tick_counts (
    date date not null, asset varchar not null, source varchar not null, rule varchar not null, n_ticks bigint not null
);
create table clean.open_to_close (date date not null, asset varchar not null, log_return double not null);
-- One triangle. source is 'ticks' or 'imported'; an imported date hides the other.
create table clean.realised_daily (
    date date not null, source varchar not null, asset_i varchar not null, asset_j varchar not null,
    covariance double not null
);
create table clean.implied_moments (
    date date not null, asset varchar not null, horizon integer not null, variance double not null,
    skewness double, beta double, is_market boolean not null, fallback varchar
);

-- Scores are compared only within one setup: the settings that define the returns and the window.
-- A member is its name and definition, as name@definition.
create table result.origins (
    as_of date not null, run_id varchar not null, setup varchar not null, periods_per_year integer not null,
    asset_ids integer[] not null, members varchar[] not null
);
-- Dates that a run meant to issue; an interrupted warm-up resumes from here.
create table result.planned (as_of date not null);
create table result.forecast_sets (
    as_of date not null, horizon integer not null, working_file varchar, matured_on date
);
create table result.matrices (
    matrix_id integer not null, as_of date not null, horizon integer not null, kind varchar not null, name varchar not null
);
-- One triangle; i and j are series ids.
create table result.cells (matrix_id integer not null, i integer not null, j integer not null, covariance double not null);
create table result.fits (
    as_of date not null, model varchar not null, definition varchar not null, status varchar not null,
    message varchar not null, seconds double not null, parameters json not null
);
create table result.weights (as_of date not null, horizon integer not null, model varchar not null, weight double not null);
create table result.scores (
    as_of date not null, horizon integer not null, model varchar not null, proxy varchar not null,
    loss varchar not null, value double not null
);
-- Arrays are little-endian doubles.
create table result.evidence (
    as_of date not null, horizon integer not null, setup varchar not null, matured_on date not null,
    members varchar[] not null, gram blob not null, target blob not null
);
-- For inverse_mse: squared errors summed up to this origin, one upper triangle a member.
create table result.squared_errors (
    as_of date not null, horizon integer not null, setup varchar not null, matured_on date not null,
    asset_ids integer[] not null, sums blob not null
);
create table result.portfolio_outcomes (
    as_of date not null, horizon integer not null, portfolio varchar not null, matured_on date not null,
    forecast_variance double not null, realised_variance double not null, log_return double not null
);
create table result.leaderboard (
    as_of date not null, horizon integer not null, model varchar not null, proxy varchar not null, loss varchar not null,
    value double not null, rank integer not null, n_dates integer not null, confidence_p_value double,
    statistic_against_combined double, p_value_against_combined double
);
create table result.calibration (
    as_of date not null, horizon integer not null, portfolio varchar not null, n_dates integer not null,
    bias double not null, bias_p_value double not null, var_level double not null, breach_rate double not null,
    breach_p_value double not null
);
create table result.alerts (
    alert_id integer not null, as_of date not null, severity varchar not null, kind varchar not null,
    subject varchar not null, message varchar not null, is_event boolean not null, raised_at timestamp not null,
    resolved_on date, announced boolean not null default false, delivered boolean not null default false
);
