function options = encode(tables)
%ENCODE A struct as the gateway's options: {JSON, arrays}.
%   MATLAB cannot tell one value from a list of one, or a matrix from an array whose last axis has length 1. So the
%   keys that lead to a value say which it is. jsonencode would also round the numbers.
    if ~isscalar(tables)
        error('quietfield:badInput', 'A scenario must be one struct, not an array of them.');
    end
    [json, arrays] = encodeValue(tables, {}, struct(), {});
    options = {quietfield.internal.utf8(json, 'The options'), arrays};
end

function [json, arrays] = encodeValue(value, keys, parent, arrays)
    if isstring(value) && isscalar(value)
        value = char(value);
    end
    if isa(value, 'containers.Map')
        names = cellfun(@num2str, value.keys(), 'UniformOutput', false);
        [json, arrays] = encodeTable(names, value.values(), keys, struct(), arrays);
    elseif isempty(value) && ~isempty(keys)
        json = 'null';
    elseif isstruct(value) && isscalar(value) && ~isListOfTables(keys)
        [json, arrays] = encodeTable(fieldnames(value), struct2cell(value), keys, value, arrays);
    elseif iscell(value)
        [json, arrays] = encodeList(value, keys, arrays);
    elseif isstruct(value) || isstring(value) || (islogical(value) && ~isscalar(value))
        [json, arrays] = encodeList(num2cell(value), keys, arrays);
    elseif ischar(value) && isrow(value)
        json = jsonencode(value);
    elseif islogical(value)
        json = jsonencode(full(value));
    elseif ~isnumeric(value)
        refuse(keys, ['cannot be this ' class(value)]);
    elseif isMeasurement(keys)
        json = sprintf('{"$array":%d}', numel(arrays));
        arrays{end + 1} = packMeasurement(value, keys, parent);
    else
        json = encodeNumbers(double(full(value)), keys);
    end
end

function [json, arrays] = encodeTable(names, values, keys, parent, arrays)
    entries = cell(1, numel(names));
    for i = 1:numel(names)
        [entry, arrays] = encodeValue(values{i}, [keys, {lower(names{i})}], parent, arrays);
        entries{i} = [jsonencode(names{i}) ':' entry];
    end
    json = ['{' strjoin(entries, ',') '}'];
end

function [json, arrays] = encodeList(values, keys, arrays)
    items = cell(1, numel(values));
    for i = 1:numel(values)
        [items{i}, arrays] = encodeValue(values{i}, [keys, {sprintf('%d', i)}], struct(), arrays);
    end
    json = ['[' strjoin(items, ',') ']'];
end

function json = encodeNumbers(values, keys)
    if ~isreal(values) || ~ismatrix(values) || ~all(isfinite(values(:)))
        refuse(keys, 'must be real and finite, with at most two axes');
    end
    isPoints = strcmp(keys{end}, 'positions') || isequal(keys, {'loudspeakers'});
    if isscalar(values)
        json = sprintf('%.17g', values);
    elseif isvector(values) && ~isPoints
        json = encodeRow(values);
    else
        json = ['[' strjoin(cellfun(@encodeRow, num2cell(values, 2).', 'UniformOutput', false), ',') ']'];
    end
end

function json = encodeRow(values)
    json = ['[' sprintf('%.17g,', values)];
    json(end) = ']';
end

function yes = isListOfTables(keys)
    yes = ~isempty(keys) && ismember(keys{end}, {'sources', 'controllers', 'changes', 'states', 'rings', 'lines'});
end

function yes = isMeasurement(keys)
    yes = ismember(keys{end}, {'data', 'radiation', 'error_weight'}) || isPath(keys) || isSignal(keys);
end

function yes = isPath(keys)
    yes = endsWith(keys{end}, '_path') || (strcmp(keys{end}, 'data') && ismember('paths', keys));
end

function yes = isSignal(keys)
    recorded = '^recording(\.(references|microphones|virtual_microphones|listeners)(\.\d+)?(\.data)?)?$';
    yes = ismember(keys{end}, {'excitation', 'noise', 'errors', 'reference_signals'}) ...
        || ~isempty(regexp(strjoin(keys, '.'), [recorded '|^sources\.\d+\.data$'], 'once'));
end

function packed = packMeasurement(values, keys, parent)
    if isfield(parent, 'axes') && ~isempty(parent.axes)
        packed = quietfield.internal.pack(values, numel(cellstr(parent.axes)));
        return
    end
    if isrow(values) && (isPath(keys) || isSignal(keys))
        values = values(:);
    end
    if isPath(keys)
        packed = quietfield.internal.packResponses(values, strjoin(keys, '.'));
    else
        % Matrices of one entry, at several frequencies, look like a column.
        isOverFrequency = isfield(parent, 'frequencies') && iscolumn(values);
        packed = quietfield.internal.pack(values, 2 + isOverFrequency);
    end
end

function refuse(keys, reason)
    error('quietfield:badInput', '%s %s.', strjoin(keys, '.'), reason);
end
