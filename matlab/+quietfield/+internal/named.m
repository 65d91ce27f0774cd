function options = named(pairs, defaults)
%NAMED Names and values, or one struct, as a struct. With defaults, only their names are allowed.
    if numel(pairs) == 1 && isstruct(pairs{1}) && isscalar(pairs{1})
        pairs = [fieldnames(pairs{1}), struct2cell(pairs{1})].';
    end
    options = struct();
    if nargin > 1
        options = defaults;
    end
    for i = 1:2:numel(pairs)
        name = pairs{i};
        if i == numel(pairs) || ~(ischar(name) || isstring(name)) || ~isvarname(char(name))
            error('quietfield:badInput', 'Options must be pairs of a name and a value, or one struct.');
        end
        name = lower(char(name));
        if nargin > 1 && ~isfield(defaults, name)
            error('quietfield:badInput', 'There is no option %s. There is: %s.', name, ...
                  strjoin(fieldnames(defaults).', ', '));
        end
        options.(name) = pairs{i + 1};
    end
end
