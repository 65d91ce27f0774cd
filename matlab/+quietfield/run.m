function results = run(scenario, varargin)
%RUN Adapt each of a scenario's controllers in a simulation.
%   RESULTS = quietfield.run(FILE) runs a scenario file, and gives a quietfield.Results. Ctrl-C stops it.
%
%   RESULTS = quietfield.run(S) takes a struct with the file's tables, and "data" in place of "file".
%   Paths are taps x inputs x microphones, and signals samples x channels. A list of tables is a struct array
%   or a cell array. An empty value is the same as none.
%
%   quietfield.run(..., 'set', {'broadband.taps=64'}) changes keys, as the command's --set does.
%   quietfield.run(..., 'threads', N) uses N threads, in place of one for each core.
%
%   See also quietfield.design, quietfield.Results.
    narginchk(1, Inf);
    results = quietfield.internal.execute('run', scenario, varargin);
end
