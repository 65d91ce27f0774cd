/* Turns MATLAB's values into the library's, and back. */
#include <math.h>
#include <string.h>

#include "gateway.h"

static mxArray *from_text(const char *text)
{
    mxArray *bytes = mxCreateNumericMatrix(1, strlen(text), mxUINT8_CLASS, mxREAL);
    memcpy(mxGetData(bytes), text, strlen(text));
    return bytes;
}

void fail(int32_t code, const char *message)
{
    static const char *const identifiers[] = {
        [QF_BAD_INPUT] = "quietfield:badInput",  [QF_BAD_HANDLE] = "quietfield:badHandle",
        [QF_BAD_STATE] = "quietfield:badState",  [QF_CANCELLED] = "quietfield:cancelled",
        [QF_IO] = "quietfield:io",               [QF_NO_MEMORY] = "quietfield:noMemory",
        [QF_CALLBACK] = "quietfield:callback",   [QF_INTERNAL] = "quietfield:internal",
    };
    const char *identifier = identifiers[code > QF_OK && code < QF_INTERNAL ? code : QF_INTERNAL];
    mxArray *texts[] = {from_text(identifier), from_text(message)};
    mexCallMATLAB(0, NULL, 2, texts, "quietfield.internal.raise");
}

void check(int32_t code)
{
    if (code != QF_OK) {
        fail(code, qf_last_error());
    }
}

static int is_plain(const mxArray *value, mxClassID kind)
{
    return value && mxGetClassID(value) == kind && !mxIsComplex(value) && !mxIsSparse(value);
}

static void require(int holds, const char *message)
{
    if (!holds) {
        fail(QF_BAD_INPUT, message);
    }
}

static int32_t cell_count(const mxArray *value)
{
    require(value && mxIsCell(value) && mxGetNumberOfElements(value) < INT32_MAX, "Expected a cell array.");
    return (int32_t)mxGetNumberOfElements(value);
}

double to_number(const mxArray *value, const char *name)
{
    if (!value || !(mxIsNumeric(value) || mxIsLogical(value)) || mxIsComplex(value) || mxIsSparse(value)
        || mxGetNumberOfElements(value) != 1 || isnan(mxGetScalar(value))) {
        mexErrMsgIdAndTxt("quietfield:badInput", "%s must be one real number.", name);
    }
    return mxGetScalar(value);
}

static int is_count(double number)
{
    return number >= 0 && number <= INT32_MAX && number == floor(number);
}

int32_t to_count(const mxArray *value, const char *name)
{
    double number = to_number(value, name);
    if (!is_count(number)) {
        mexErrMsgIdAndTxt("quietfield:badInput", "%s must be a whole number, 0 or more.", name);
    }
    return (int32_t)number;
}

void *to_handle(const mxArray *value)
{
    require(is_plain(value, mxUINT64_CLASS) && mxGetNumberOfElements(value) == 1, "Expected a handle.");
    return (void *)(uintptr_t)*(const uint64_t *)mxGetData(value);
}

const char *to_text(const mxArray *value)
{
    require(is_plain(value, mxUINT8_CLASS), "Expected text as bytes.");
    size_t length = mxGetNumberOfElements(value);
    char *text = mxCalloc(length + 1, 1);
    if (length > 0) {
        memcpy(text, mxGetData(value), length);
    }
    require(strlen(text) == length, "Text cannot hold the character 0.");
    return text;
}

const char **to_texts(const mxArray *value, int32_t *count)
{
    *count = cell_count(value);
    const char **texts = mxCalloc((size_t)*count + 1, sizeof *texts);
    for (int32_t i = 0; i < *count; i++) {
        texts[i] = to_text(mxGetCell(value, i));
    }
    return texts;
}

qf_array to_array(const mxArray *value)
{
    require(cell_count(value) == 3, "Expected an array as {values, shape, isComplex}.");
    const mxArray *values = mxGetCell(value, 0), *shape = mxGetCell(value, 1);
    require(is_plain(values, mxDOUBLE_CLASS) && is_plain(shape, mxDOUBLE_CLASS), "Expected real doubles.");
    require(mxGetNumberOfElements(shape) <= QF_MOST_AXES, "An array has too many axes.");
    qf_array array = {
        .values = mxGetData(values),
        .axes = (int32_t)mxGetNumberOfElements(shape),
        .is_complex = to_number(mxGetCell(value, 2), "isComplex") != 0,
    };
    double count = 1 + array.is_complex;
    for (int axis = 0; axis < array.axes; axis++) {
        double length = ((const double *)mxGetData(shape))[axis];
        require(is_count(length), "An axis is too long, or its length is not a whole number.");
        array.shape[axis] = (int64_t)length;
        count *= length;
    }
    require(count == (double)mxGetNumberOfElements(values), "An array's values do not fill its shape.");
    return array;
}

qf_options to_options(const mxArray *value)
{
    require(cell_count(value) == 2, "Expected options as {json, arrays}.");
    const mxArray *each = mxGetCell(value, 1);
    int32_t count = cell_count(each);
    qf_array *arrays = mxCalloc((size_t)count + 1, sizeof *arrays);
    for (int32_t i = 0; i < count; i++) {
        arrays[i] = to_array(mxGetCell(each, i));
    }
    return (qf_options){.json = to_text(mxGetCell(value, 0)), .arrays = arrays, .array_count = count};
}

mxArray *from_handle(void *handle)
{
    mxArray *value = mxCreateNumericMatrix(1, 1, mxUINT64_CLASS, mxREAL);
    *(uint64_t *)mxGetData(value) = (uintptr_t)handle;
    return value;
}

/* Moves the library's memory into a row. If MATLAB has no room for that, the next move releases it. */
static mxArray *move(void *memory, size_t count, mxClassID kind)
{
    static void *unreleased;
    qf_free(unreleased);
    unreleased = memory;
    mxArray *row = mxCreateNumericMatrix(1, count, kind, mxREAL);
    if (count > 0) {
        memcpy(mxGetData(row), memory, count * mxGetElementSize(row));
    }
    unreleased = NULL;
    qf_free(memory);
    return row;
}

mxArray *from_bytes(char *bytes, size_t length)
{
    return move(bytes, length, mxUINT8_CLASS);
}

mxArray *from_array(qf_array array)
{
    size_t count = array.is_complex ? 2 : 1;
    for (int axis = 0; axis < array.axes; axis++) {
        count *= (size_t)array.shape[axis];
    }
    mxArray *values = move(array.values, count, mxDOUBLE_CLASS);
    mxArray *shape = mxCreateDoubleMatrix(1, array.axes, mxREAL);
    for (int axis = 0; axis < array.axes; axis++) {
        ((double *)mxGetData(shape))[axis] = (double)array.shape[axis];
    }
    mxArray *value = mxCreateCellMatrix(1, 3);
    mxSetCell(value, 0, values);
    mxSetCell(value, 1, shape);
    mxSetCell(value, 2, mxCreateLogicalScalar(array.is_complex != 0));
    return value;
}
