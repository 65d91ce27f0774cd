classdef Results < handle
%RESULTS What quietfield.run, quietfield.design, quietfield.place or quietfield.identify found.
%   summary           summary.json as a struct. A null is [].
%   files             The names of the files that the command would write.
%   filter(NAME)      A controller's filter, as taps x references x loudspeakers. In narrowband and for tones
%                     it is complex, with frequencies in place of taps.
%   read(FILE)        One of the files: numbers from NPY and WAV, bytes from MAT, and otherwise text.
%   save(FOLDER)      Writes the files and report.html. save(FOLDER, 'report', false) leaves out the report.

    properties (SetAccess = private)
        summary
        files
    end

    % Octave hides a private property from its own class after "clear functions".
    properties (Hidden, SetAccess = private, Transient)
        id = uint64(0)
    end

    methods
        function self = Results(id)
            self.id = id;
            self.summary = jsondecode(self.read('summary.json'));
            self.files = quietfield.internal.textLines(quietfield.internal.gateway('names', id));
        end

        function values = filter(self, name)
            %FILTER The filter of the controller with some name.
            packed = quietfield.internal.gateway('filter', self.id, quietfield.internal.utf8(name, 'name'));
            values = quietfield.internal.unpackResponses(packed);
        end

        function content = read(self, file)
            %READ One of the files. Sound is samples x channels, and paths and filters have taps first.
            name = quietfield.internal.utf8(file, 'file');
            [~, ~, extension] = fileparts(char(file));
            switch extension
                case {'.npy', '.wav'}
                    packed = quietfield.internal.gateway('array', self.id, name);
                    if numel(packed{2}) == 3
                        content = quietfield.internal.unpackResponses(packed);
                    else
                        content = quietfield.internal.unpack(packed);
                    end
                case '.mat'
                    content = quietfield.internal.gateway('file', self.id, name);
                otherwise
                    content = native2unicode(quietfield.internal.gateway('file', self.id, name), 'UTF-8');
            end
        end

        function save(self, folder, varargin)
            %SAVE Write the files and the report. Earlier results in the folder move to its folder "earlier".
            options = quietfield.internal.named(varargin, struct('report', true));
            quietfield.internal.await('save', self.id, quietfield.internal.utf8(folder, 'folder'), options.report);
        end

        function delete(self)
            %DELETE Release the library's copy. Clearing the last variable that holds the results does so too.
            quietfield.internal.gateway('close', self.id);
        end
    end
end
