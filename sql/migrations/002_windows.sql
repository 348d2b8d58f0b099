-- Format 2: series on different clocks, what each forecast's window held, replays, and portfolios.

-- What each date's models were given. Earlier dates get the window that was set, which theirs may not have filled.
create table result.windows (
    as_of date not null, currency varchar, window_length integer, is_synchronised boolean not null,
    lagging_assets varchar[] not null
);
insert into result.windows
select o.as_of, r.settings->>'$.universe.currency', try_cast(split_part(o.setup, '/', 2) as integer), false, []
from result.origins o left join meta.runs r using (run_id);

-- The last three columns show whether the data behind a forecast has since changed. Earlier dates have no rows.
create table result.coverage (
    as_of date not null, series_id integer not null, n_observed integer not null, last_observed date not null,
    filled_share double not null, recent_deviation double not null, window_deviation double not null,
    recent_correlation double not null
);

-- Null where lead and lag played no part. Otherwise 'synchronised', 'ignored', or 'unscored' if neither the forecast
-- nor its score allowed for them. Weights and rankings use the nulls, and the treatment of today's settings.
alter table result.forecast_sets add column lag_treatment varchar;
insert into meta.state select 'lag_unchecked', '' where exists (from result.origins);

-- Bars of exchange rates are read again, since their close may be the day's start.
update raw.files set format_hash = ''
where in_use and status = 'loaded' and message ilike '%values from%close%'
    and (feed = 'fx' or (feed = 'daily' and (path ilike '%=X%' or message ilike '%=X%')));

-- After a change of settings, a replay earns the weights and rankings and issues nothing. Its record lies beside that
-- of the issued forecasts, and stands in for it over the dates that it spans.
create table result.replayed_sets (
    as_of date not null, horizon integer not null, setup varchar not null, lag_treatment varchar not null,
    matured_on date not null, members varchar[] not null
);
alter table result.scores add column is_replayed boolean default false;
alter table result.evidence add column is_replayed boolean default false;
alter table result.squared_errors add column is_replayed boolean default false;
alter table result.portfolio_outcomes add column is_replayed boolean default false;

-- Forecasts of another frequency that are dated after the newest one of today's settings.
create table result.superseded (as_of date not null);

-- Holdings as delivered. kind is 'weight', 'value' or 'quantity'. A null amount could not be read.
create table raw.positions (
    file_id integer not null, line integer not null, date date not null, portfolio varchar not null,
    asset varchar not null, kind varchar not null, amount double, price double
);
create table raw.labels (
    file_id integer not null, line integer not null, asset varchar not null, label varchar not null, value varchar not null
);
-- Under each of an asset's names.
create table clean.labels (asset varchar not null, label varchar not null, value varchar not null);

-- What follows is derived from the forecasts and the holdings. inputs says from which, so that a change shows.
create table result.portfolios (
    as_of date not null, portfolio varchar not null, inputs varchar not null, held_on date, benchmark varchar,
    covered_share double not null
);
create table result.holdings (
    as_of date not null, portfolio varchar not null, asset varchar not null, weight double, is_covered boolean not null
);
create table result.portfolio_risk (
    as_of date not null, horizon integer not null, portfolio varchar not null, volatility double not null,
    tracking_error double, beta double, positions double, volatilities double, correlations double
);
create table result.position_risk (
    as_of date not null, horizon integer not null, portfolio varchar not null, asset varchar not null,
    contribution double not null, active_contribution double
);
create table result.tail_risk (
    as_of date not null, horizon integer not null, portfolio varchar not null, level double not null,
    value_at_risk double not null, expected_shortfall double not null
);
create table result.portfolio_returns (
    as_of date not null, horizon integer not null, portfolio varchar not null, simple_return double not null
);
create table result.tail_backtests (
    as_of date not null, horizon integer not null, portfolio varchar not null, level double not null,
    n_dates integer not null, n_breaches integer not null, breach_rate double not null, kupiec_p_value double not null,
    independence_p_value double not null, christoffersen_p_value double not null, traffic_light varchar not null,
    shortfall_ratio double, shortfall_p_value double
);
-- The covariances of a series outside the forecast, such as the market proxy, with the assets and with its like.
create table result.outside_cells (
    as_of date not null, horizon integer not null, series varchar not null, asset varchar not null, covariance double not null
);

-- As delivered, on one basis. close is the plain one, even where an adjusted close is the observation.
create table raw.bars (
    file_id integer not null, series_id integer not null, date date not null,
    open double, high double, low double, close double
);
-- Files that were loaded before bars were kept. Those still in the inbox are read once more, for their bars alone.
create table raw.unread_bars as select file_id from raw.files where in_use and status = 'loaded' and feed = 'daily';

-- A matrix in factor form, an asset a row. Two assets' covariance is the product of their `common` loadings, plus that
-- of their `local` ones if they are in one cluster. A realised matrix has a factor for each period.
create table result.loadings (
    matrix_id integer not null, series_id integer not null, variance double not null, specific double not null,
    common float[] not null, cluster integer, local float[] not null
);
-- Matrices that single precision holds exactly: each is `scale` times the cells of `source_id`, which is itself or the
-- same model's matrix at the longest horizon.
create table result.rounded (matrix_id integer not null, source_id integer not null, scale double not null);
create table result.rounded_cells (source_id integer not null, i integer not null, j integer not null, covariance float not null);

-- A checksum of each series' rows in clean.returns up to the date `returns_settled`, so that they are not written again.
create table clean.return_marks (series_id integer not null, mark bigint not null);
