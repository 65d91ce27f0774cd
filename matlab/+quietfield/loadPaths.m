function [paths, sampleRate] = loadPaths(file, sampleRate, varargin)
%LOADPATHS Read measured impulse responses, as taps x inputs x microphones.
%   [PATHS, SAMPLERATE] = quietfield.loadPaths(FILE) reads any file that a scenario can. The name may hold
%   {loudspeaker}, {source} and {microphone}. What had to be guessed comes as the warning quietfield:paths.
%
%   quietfield.loadPaths(FILE, SAMPLERATE) brings them to that rate. [] keeps their own.
%   quietfield.loadPaths(FILE, SAMPLERATE, NAME, VALUE, ...) takes the other keys of [paths.secondary], such as
%   'variable', 'axes', and 'sample_rate' for a file that holds none.
%
%   See also quietfield.identify.
    narginchk(1, Inf);
    if nargin < 2 || isempty(sampleRate)
        sampleRate = 0;
    end
    keys = quietfield.internal.encode(quietfield.internal.named(varargin));
    loaded = quietfield.internal.gateway('loadPaths', quietfield.internal.utf8(file, 'file'), sampleRate, keys);
    paths = quietfield.internal.unpackResponses(loaded{1});
    sampleRate = loaded{2};
    for line = quietfield.internal.textLines(loaded{3})
        warning('quietfield:paths', '%s', line{1});
    end
end
