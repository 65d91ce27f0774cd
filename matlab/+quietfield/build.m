function build(libraryFolder, varargin)
%BUILD Compile the package's MEX file.
%   quietfield.build(FOLDER) ties it to the library in FOLDER, which docs/install.md says how to make. Leave that
%   folder in place. Further arguments go to mex. If the MEX file has been used, start MATLAB again first.
    narginchk(1, Inf);
    [found, folder] = fileattrib(char(libraryFolder));
    isHosted = found && exist(fullfile(folder.Name, 'quietfield.c'), 'file');
    if ~isHosted && ~(found && exist(fullfile(folder.Name, 'libquietfield.so'), 'file'))
        error('quietfield:badInput', ...
              '%s has no libquietfield.so or quietfield.c. docs/install.md says how to make one.', char(libraryFolder));
    end
    if ~isHosted && (ispc() || ismac())
        error('quietfield:badInput', ...
              '%s has the library for Linux. docs/install.md says how to make this system''s.', char(libraryFolder));
    end
    library = folder.Name;
    package = fileparts(mfilename('fullpath'));
    sources = fullfile(fileparts(package), 'src', {'gateway.c', 'controller.c', 'job.c', 'thread.c', 'values.c'});
    words = [varargin, {['-I' library]}, sources];
    isOctave = exist('OCTAVE_VERSION', 'builtin');
    if isHosted
        host = writeHost(library);
        deleting = onCleanup(@() delete(host));
        words = [words, {host}];
    elseif isOctave
        words = [words, {['-L' library], '-lquietfield', ['-Wl,-rpath,' library]}];
    else
        words = [words, {['-L' library], '-lquietfield', ['LDFLAGS=$LDFLAGS -Wl,-rpath,"' library '"']}];
    end
    if ~ispc() && ~ismac()
        words = [words, {'-lpthread', '-ldl'}];
    end

    output = fullfile(package, '+internal', ['gateway.' mexext]);
    if isOctave
        % mkoctfile cannot write to a name that has spaces.
        built = [tempname() '.' mexext];
        [messages, status] = mkoctfile('--mex', '-o', built, words{:});
        if status ~= 0
            error('quietfield:build', 'The MEX file did not compile. %s', messages);
        end
        movefile(built, output, 'f');
    else
        mex('-output', output, words{:});
    end
    rehash();
end

function file = writeHost(library)
% The runtime's host goes into the MEX file, and is told its folder in octal escapes, which every compiler reads alike.
    file = [tempname() '.c'];
    escaped = sprintf('\\%03o', unicode2native(library, 'UTF-8'));
    id = fopen(file, 'w');
    fprintf(id, '#define QF_FOLDER "%s"\n#include "quietfield.c"\n', escaped);
    fclose(id);
end
