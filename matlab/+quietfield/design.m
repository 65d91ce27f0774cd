function results = design(scenario, varargin)
%DESIGN Find the best fixed filter for each of a scenario's controllers.
%   RESULTS = quietfield.design(SCENARIO, ...) takes the arguments of quietfield.run, and gives a
%   quietfield.Results. In RESULTS.summary.results, c is the limit for a quietfield.BroadbandController, and
%   RESULTS.filter(NAME) is a filter to start it from.
%
%   See also quietfield.run, quietfield.Results.
    narginchk(1, Inf);
    results = quietfield.internal.execute('design', scenario, varargin);
end
