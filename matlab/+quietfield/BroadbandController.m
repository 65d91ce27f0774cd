classdef BroadbandController < handle
%BROADBANDCONTROLLER The streaming controller, for a loop of your own.
%   C = quietfield.BroadbandController(G, 'sample_rate', FS, NAME, VALUE, ...) takes the secondary path G as
%   taps x loudspeakers x microphones. The options, which may also be one struct, are those of docs/c.md:
%   'method', 'limit', 'references', 'taps', 'loudspeakers' and so on.
%
%   Signals are samples x channels, double or single. Drives are double.
%
%   Y = C.process(X, E)    The drives for references X, and learning from errors E of the same samples.
%                          X is [] for 'structure', 'feedback', and a tachometer for 'orders'.
%   Y = C.respond(X)       The drives alone, at most C.sizes.max_lead samples ahead of
%   C.adapt(E)             the errors.
%   C.reset()              Starts again.
%   C.saveState(FILE)      Writes what has been learnt, for C.restoreState(FILE).
%
%   filter           Taps x references x loudspeakers; it can be set. For tones it is complex, and cannot.
%   limit            The limit on radiation, in watts for each unit of reference power; it can be set.
%   frozen           Whether the filter is held still; it can be set.
%   secondaryPath    The model in use, which changes with 'track_paths'.
%   status, sizes    What the guards have seen, and the numbers of channels and taps.
%
%   See also quietfield.design, quietfield.loadPaths.

    properties (Dependent)
        filter
        limit
        frozen
    end

    properties (Dependent, SetAccess = private)
        secondaryPath
        status
        sizes
    end

    % Octave hides a private property from its own class after "clear functions".
    properties (Hidden, SetAccess = private, Transient)
        id = uint64(0)
    end

    methods
        function self = BroadbandController(secondaryPath, varargin)
            narginchk(1, Inf);
            options = quietfield.internal.named(varargin);
            if isfield(options, 'learns_on_worker')
                error('quietfield:badInput', 'learns_on_worker needs a thread of your own, so it is for C.');
            end
            options.secondary_path = secondaryPath;
            self.id = quietfield.internal.gateway('createController', quietfield.internal.encode(options));
            for line = quietfield.internal.textLines(quietfield.internal.gateway('warnings', self.id))
                warning('quietfield:options', '%s', line{1});
            end
        end

        function drives = process(self, references, errors)
            %PROCESS Give the drives for some references, and learn from the errors that were heard meanwhile.
            drives = quietfield.internal.gateway('process', self.id, references, errors);
        end

        function drives = respond(self, references)
            %RESPOND Give the drives for some references, whose errors follow in adapt.
            drives = quietfield.internal.gateway('respond', self.id, references);
        end

        function adapt(self, errors)
            %ADAPT Learn from the errors of the samples that respond has answered.
            quietfield.internal.gateway('adapt', self.id, errors);
        end

        function reset(self)
            %RESET Forget what has been learnt.
            quietfield.internal.gateway('reset', self.id);
        end

        function saveState(self, file)
            %SAVESTATE Write what has been learnt to a file.
            quietfield.internal.gateway('saveState', self.id, quietfield.internal.utf8(file, 'file'));
        end

        function restoreState(self, file, keepSettings)
            %RESTORESTATE Go on from a file that a controller of the same sizes wrote.
            %   Its limit and frozen replace this controller's, unless KEEPSETTINGS is true.
            ownLimit = self.limit;
            ownFrozen = self.frozen;
            quietfield.internal.gateway('restoreState', self.id, quietfield.internal.utf8(file, 'file'));
            if nargin > 2 && keepSettings
                self.frozen = ownFrozen;
                if ownLimit > 0
                    self.limit = ownLimit;
                end
            end
        end

        function delete(self)
            %DELETE Release the controller. Clearing the last variable that holds it does so too.
            quietfield.internal.gateway('close', self.id);
        end

        function value = get.filter(self)
            value = quietfield.internal.unpackResponses(quietfield.internal.gateway('getFilter', self.id));
        end

        function set.filter(self, value)
            sizes = self.sizes;
            if isrow(value) && sizes.taps > 1
                value = value(:);
            end
            quietfield.internal.gateway('setFilter', self.id, quietfield.internal.packResponses(value, 'filter'));
        end

        function value = get.limit(self)
            value = quietfield.internal.gateway('getLimit', self.id);
        end

        function set.limit(self, value)
            quietfield.internal.gateway('setLimit', self.id, value);
        end

        function value = get.frozen(self)
            value = quietfield.internal.gateway('getFrozen', self.id);
        end

        function set.frozen(self, value)
            quietfield.internal.gateway('setFrozen', self.id, value);
        end

        function value = get.secondaryPath(self)
            value = quietfield.internal.unpackResponses(quietfield.internal.gateway('getPath', self.id));
        end

        function value = get.status(self)
            value = quietfield.internal.gateway('status', self.id);
        end

        function value = get.sizes(self)
            value = quietfield.internal.gateway('sizes', self.id);
        end
    end
end
