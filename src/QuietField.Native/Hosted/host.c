/*
 * The functions of quietfield.h, on a .NET runtime that the first call starts. Compile this file into a shared library,
 * or into your program. The folder "runtime" must lie beside the result, or in the folder that QF_FOLDER names as a
 * string in UTF-8. A runtime cannot be started twice, so the result is never unloaded.
 */
#ifdef _WIN32
#include <windows.h>
#else
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#endif
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "quietfield.h"

/* The bytes of a path, and of a text that holds one. */
enum { PATH_BYTES = 4096, TEXT_BYTES = 2 * PATH_BYTES };

/* Any function. C lets a pointer to it be cast to a pointer to any other. */
typedef void (*function)(void);

/* From the runtime's coreclrhost.h. They give a negative HRESULT if they fail. */
typedef int initialize_function(const char *program, const char *name, int count, const char **keys,
                                const char **values, void **host, unsigned *domain);
typedef int delegate_function(void *host, unsigned domain, const char *assembly, const char *type, const char *method,
                              void *found);

/* ExportTable.Find, once the runtime has started; else why it has not. */
static function (*find)(const char *name);
static char failure[2 * TEXT_BYTES];

/* Without this, the runtime would listen for debuggers, through files that it leaves in the temporary folder. */
static const char DIAGNOSTICS[] = "DOTNET_EnableDiagnostics";

static void start(void);

#ifdef _WIN32

static const char RUNTIME_FILE[] = "coreclr.dll";
static const char SLASH = '\\', LIST_SEPARATOR = ';';

/* Gives the path of the file that this code is in, and keeps that file loaded. */
static void pin_self(char path[PATH_BYTES])
{
    HMODULE self = NULL;
    wchar_t wide[PATH_BYTES] = {0};
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN, (LPCWSTR)failure, &self);
    GetModuleFileNameW(self, wide, PATH_BYTES - 1);
    WideCharToMultiByte(CP_UTF8, 0, wide, -1, path, PATH_BYTES - 1, NULL, NULL);
}

static void *open_library(const char *path)
{
    wchar_t wide[TEXT_BYTES] = {0};
    MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, TEXT_BYTES - 1);
    return LoadLibraryExW(wide, NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
}

static function symbol(void *library, const char *name)
{
    return (function)GetProcAddress(library, name);
}

static BOOL CALLBACK start_quietly(PINIT_ONCE once, PVOID parameter, PVOID *context)
{
    (void)once, (void)parameter, (void)context;
    int is_chosen = GetEnvironmentVariableA(DIAGNOSTICS, NULL, 0) > 0;
    if (!is_chosen) {
        SetEnvironmentVariableA(DIAGNOSTICS, "0");
    }
    start();
    if (!is_chosen) {
        SetEnvironmentVariableA(DIAGNOSTICS, NULL);
    }
    return TRUE;
}

static void start_once(void)
{
    static INIT_ONCE once = INIT_ONCE_STATIC_INIT;
    InitOnceExecuteOnce(&once, start_quietly, NULL, NULL);
}

#else

#ifdef __APPLE__
static const char RUNTIME_FILE[] = "libcoreclr.dylib";
#else
static const char RUNTIME_FILE[] = "libcoreclr.so";
#endif
static const char SLASH = '/', LIST_SEPARATOR = ':';

/* Gives the path of the file that this code is in, and keeps that file loaded. */
static void pin_self(char path[PATH_BYTES])
{
    Dl_info self;
    if (dladdr(failure, &self) && realpath(self.dli_fname, path)) {
        dlopen(path, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    }
}

static void *open_library(const char *path)
{
    return dlopen(path, RTLD_LAZY);
}

static function symbol(void *library, const char *name)
{
    union {
        void *address;
        function code;
    } found = {dlsym(library, name)};
    return found.code;
}

/* The runtime takes the signals that end a program, and needs none of them, so they are given back. */
static void start_quietly(void)
{
    static const int signals[] = {SIGINT, SIGQUIT, SIGTERM};
    enum { SIGNALS = sizeof signals / sizeof *signals };
    struct sigaction handlers[SIGNALS];
    for (int i = 0; i < SIGNALS; i++) {
        sigaction(signals[i], NULL, &handlers[i]);
    }
    int is_chosen = getenv(DIAGNOSTICS) != NULL;
    setenv(DIAGNOSTICS, "0", 0);
    start();
    if (!is_chosen) {
        unsetenv(DIAGNOSTICS);
    }
    for (int i = 0; i < SIGNALS; i++) {
        sigaction(signals[i], &handlers[i], NULL);
    }
}

static void start_once(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_quietly);
}

#endif

/* Gives an HRESULT. Python's _hosted.py sets the same properties. */
static int host(void *runtime, const char *self, const char *folder)
{
    char core[TEXT_BYTES + sizeof "System.Private.CoreLib.dll"];
    snprintf(core, sizeof core, "%sSystem.Private.CoreLib.dll", folder);
    const char *properties[][2] = {
        {"TRUSTED_PLATFORM_ASSEMBLIES", core},
        {"APP_PATHS", folder},
        {"APP_CONTEXT_BASE_DIRECTORY", folder},
        {"NATIVE_DLL_SEARCH_DIRECTORIES", folder},
        {"System.Globalization.Invariant", "true"},
        {"System.GC.Concurrent", "false"},
        {"System.Runtime.TieredPGO", "false"},
        {"System.Diagnostics.Tracing.EventSource.IsSupported", "false"},
    };
    enum { COUNT = sizeof properties / sizeof *properties };
    const char *keys[COUNT], *values[COUNT];
    for (int i = 0; i < COUNT; i++) {
        keys[i] = properties[i][0];
        values[i] = properties[i][1];
    }
    initialize_function *initialize = (initialize_function *)symbol(runtime, "coreclr_initialize");
    delegate_function *delegate = (delegate_function *)symbol(runtime, "coreclr_create_delegate");
    void *handle;
    unsigned domain;
    int result = initialize(self, "quietfield", COUNT, keys, values, &handle, &domain);
    return result < 0 ? result
                      : delegate(handle, domain, "libquietfield", "QuietField.Native.ExportTable", "Find", &find);
}

static void start(void)
{
    char self[PATH_BYTES] = {0}, folder[TEXT_BYTES], path[TEXT_BYTES + sizeof RUNTIME_FILE];
    pin_self(self);
#ifdef QF_FOLDER
    snprintf(folder, sizeof folder, "%s%cruntime%c", QF_FOLDER, SLASH, SLASH);
#else
    const char *name = strrchr(self, SLASH);
    snprintf(folder, sizeof folder, "%.*s%cruntime%c", name ? (int)(name - self) : 0, self, SLASH, SLASH);
#endif
    snprintf(path, sizeof path, "%s%s", folder, RUNTIME_FILE);
    if (strchr(folder, LIST_SEPARATOR)) {
        snprintf(failure, sizeof failure, "QuietField cannot run from %s, as its name has a '%c'.", folder,
                 LIST_SEPARATOR);
        return;
    }
    void *runtime = open_library(path);
    if (!runtime) {
        snprintf(failure, sizeof failure, "%s is missing, or is for another system. Keep the library's folder whole.",
                 path);
        return;
    }
    int result = host(runtime, self, folder);
    if (result < 0) {
        snprintf(failure, sizeof failure,
                 "The .NET runtime in %s did not start (error 0x%08X). A file may be missing, or this process may "
                 "hold another runtime.",
                 folder, (unsigned)result);
    }
}

static function lookup(const char *name)
{
    start_once();
    return find ? find(name) : NULL;
}

/* Each thread keeps its own copy of an address, so that a call takes no lock. */
#ifdef _MSC_VER
#define THREAD_LOCAL __declspec(thread)
#else
#define THREAD_LOCAL __thread
#endif

#define LOOK_UP(name)                                                                                                  \
    static THREAD_LOCAL function found;                                                                                \
    if (!found) {                                                                                                      \
        found = lookup(#name);                                                                                         \
    }

/* Without a runtime, every number is QF_BAD_STATE, and every text is the reason. */
#define NUMBER_STUB(name, parameters, arguments)                                                                       \
    int32_t name parameters                                                                                            \
    {                                                                                                                  \
        LOOK_UP(name)                                                                                                  \
        return found ? ((int32_t(*) parameters)found)arguments : QF_BAD_STATE;                                         \
    }

#define TEXT_STUB(name, parameters, arguments)                                                                         \
    const char *name parameters                                                                                        \
    {                                                                                                                  \
        LOOK_UP(name)                                                                                                  \
        return found ? ((const char *(*)parameters)found)arguments : failure;                                          \
    }

#define VOID_STUB(name, parameters, arguments)                                                                         \
    void name parameters                                                                                               \
    {                                                                                                                  \
        LOOK_UP(name)                                                                                                  \
        if (found) {                                                                                                   \
            ((void(*) parameters)found) arguments;                                                                     \
        }                                                                                                              \
    }

/* Hosted.props puts the stubs here. */
