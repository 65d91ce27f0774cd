function bytes = utf8(text, name)
%UTF8 Text as the gateway takes it.
    if isstring(text) && isscalar(text)
        text = char(text);
    end
    if ~ischar(text) || ~isrow(text) || isempty(text)
        error('quietfield:badInput', '%s must be one line of text.', name);
    end
    bytes = unicode2native(text, 'UTF-8');
end
