function results = place(scenario, varargin)
%PLACE Choose loudspeakers, microphones and references as a scenario's [placement] asks, and design for them.
%   RESULTS = quietfield.place(SCENARIO, ...) takes the arguments of quietfield.run, and gives a
%   quietfield.Results. RESULTS.summary.placement has the numbers that were kept, and RESULTS.save(FOLDER) writes
%   scenario.resolved.toml, which runs with just those.
%
%   See also quietfield.design, quietfield.Results.
    narginchk(1, Inf);
    results = quietfield.internal.execute('place', scenario, varargin);
end
