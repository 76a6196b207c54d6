/* What Rust's libraries need from Windows, and Wine 8 does not have. Built as bcryptprimitives.dll. */
#include <windows.h>
#include <ntsecapi.h>
#include <winstring.h>

#define EXPORT __declspec(dllexport)

/* Random bytes. */
EXPORT BOOL WINAPI ProcessPrng(BYTE *bytes, SIZE_T count) {
    return RtlGenRandom(bytes, (ULONG)count);
}

/* The time zone, which is asked of Windows.Globalization.Calendar. The calendar and its factory
   are COM objects, and of each only the first method after IInspectable's six is called. */
typedef struct {
    void *query, *add_reference, *release, *inspection[3], *first;
} Methods;

static HRESULT WINAPI as_itself(void *object, REFIID wanted, void **found) {
    *found = object;
    return S_OK;
}

static ULONG WINAPI never_freed(void *object) { return 1; }

static HRESULT WINAPI get_time_zone(void *object, HSTRING *name) {
    return WindowsCreateString(L"UTC", 3, name);
}

static const Methods *calendar = &(Methods){as_itself, never_freed, never_freed, {0}, get_time_zone};

static HRESULT WINAPI make_calendar(void *object, void **made) {
    *made = &calendar;
    return S_OK;
}

static const Methods *factory = &(Methods){as_itself, never_freed, never_freed, {0}, make_calendar};

EXPORT HRESULT WINAPI DllGetActivationFactory(HSTRING class_name, void **found) {
    *found = &factory;
    return S_OK;
}
