function [paths, results] = identify(excitation, recording, sampleRate, varargin)
%IDENTIFY Estimate impulse responses from what was played and what was recorded.
%   [PATHS, RESULTS] = quietfield.identify(EXCITATION, RECORDING, SAMPLERATE) takes signals as samples x channels.
%   PATHS is taps x loudspeakers x microphones, and RESULTS a quietfield.Results whose summary says how good they are.
%
%   Further names and values are 'taps', 'loopback' (a column of RECORDING), 'drift_ppm' and 'from_references',
%   as for the command "quietfield identify".
%
%   See also quietfield.loadPaths.
    narginchk(3, Inf);
    options = quietfield.internal.named(varargin);
    options.excitation = excitation;
    options.recording = recording;
    options.sample_rate = sampleRate;
    if isfield(options, 'loopback') && isnumeric(options.loopback)
        options.loopback = double(options.loopback) - 1;
    end
    results = quietfield.Results(quietfield.internal.gateway('identify', quietfield.internal.encode(options)));
    paths = results.read('paths.npy');
end
