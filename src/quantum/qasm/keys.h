/* Numbers each distinct string of bytes from 0, in the order of arrival. Start from {0}. */
#ifndef QK_QASM_KEYS_H
#define QK_QASM_KEYS_H

#include "base/buffer.h"

typedef struct {
    uint32_t hash, start, length;
    uint32_t number; /* from 1; 0 marks an empty slot */
} qk_key;

typedef struct {
    size_t count, capacity;
    qk_key *slots;
    qk_buffer bytes;
} qk_keys;

#define QK_NO_KEY UINT32_MAX

/* QK_NO_KEY if it is absent. */
uint32_t qk_keys_find(const qk_keys *keys, const void *bytes, size_t length);
/* Its number, new or old. QK_NO_KEY if memory runs out. */
uint32_t qk_keys_add(qk_keys *keys, const void *bytes, size_t length);
void qk_keys_free(qk_keys *keys);

#endif
