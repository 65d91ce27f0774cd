function build(libraryFolder, varargin)
%BUILD Compile the package's MEX file.
%   quietfield.build(FOLDER) links it to the libquietfield.so in FOLDER, which src/QuietField.Native/build.sh
%   makes. Leave that folder in place: the loader takes from it the build with the widest vectors that the
%   processor has. Further arguments go to mex.
    narginchk(1, Inf);
    [found, folder] = fileattrib(char(libraryFolder));
    if ~found || ~exist(fullfile(folder.Name, 'libquietfield.so'), 'file')
        error('quietfield:badInput', '%s has no libquietfield.so. Make it with src/QuietField.Native/build.sh.', ...
              char(libraryFolder));
    end
    library = folder.Name;
    package = fileparts(mfilename('fullpath'));
    sources = fullfile(fileparts(package), 'src', {'gateway.c', 'controller.c', 'job.c', 'values.c'});
    output = fullfile(package, '+internal', ['gateway.' mexext]);
    common = [varargin, {['-I' library]}, sources, {['-L' library], '-lquietfield', '-lpthread'}];
    if exist('OCTAVE_VERSION', 'builtin')
        % mkoctfile cannot write to a name that has spaces.
        built = [tempname() '.' mexext];
        [messages, status] = mkoctfile('--mex', '-o', built, common{:}, ['-Wl,-rpath,' library]);
        if status ~= 0
            error('quietfield:build', 'The MEX file did not compile. %s', messages);
        end
        movefile(built, output, 'f');
    else
        mex('-output', output, common{:}, ['LDFLAGS=$LDFLAGS -Wl,-rpath,"' library '"']);
    end
    rehash();
end
