#include "backend.h"

#include <string.h>

#include "base/memory.h"

#define CHOICES "sim, external, ibm:NAME or ionq:NAME (`quark backends` lists the names)"

quark_status qk_backend_find(const qk_backend **out, const char **name, const char *spec,
                             quark_error *error)
{
    static const qk_backend *const backends[] = {&qk_backend_sim, &qk_backend_ibm, &qk_backend_ionq,
                                                 &qk_backend_external};
    if (!spec || !*spec)
        return qk_bad_input(error, "no back end was named; give --backend " CHOICES);
    const size_t length = strcspn(spec, ":");
    for (size_t i = 0; i < QK_COUNT(backends); i++) {
        const char *provider = backends[i]->provider;
        if (strlen(provider) == length && strncmp(provider, spec, length) == 0) {
            *out = backends[i];
            *name = spec[length] && spec[length + 1] ? spec + length + 1 : NULL;
            return QUARK_OK;
        }
    }
    if (strncmp(spec, "ibm_", 4) == 0 || strncmp(spec, "qpu.", 4) == 0)
        return qk_bad_input(error, "unknown back end \"%.80s\"; did you mean %s:%.80s?", spec,
                            spec[0] == 'i' ? "ibm" : "ionq", spec);
    return qk_bad_input(error, "unknown back end \"%.80s\"; give --backend " CHOICES, spec);
}
