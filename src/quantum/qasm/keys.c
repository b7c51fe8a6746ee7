#include "quantum/qasm/keys.h"

#include <string.h>

#include "base/memory.h"

/* FNV-1a */
static uint32_t hash_of(const unsigned char *bytes, size_t length)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ bytes[i]) * 0x100000001b3;
    return (uint32_t)(hash ^ hash >> 32);
}

/* The slot that holds these bytes, or the empty one where they belong. */
static qk_key *slot_of(const qk_keys *keys, const void *bytes, size_t length, uint32_t hash)
{
    for (size_t i = hash;; i++) {
        qk_key *slot = &keys->slots[i & (keys->capacity - 1)];
        if (!slot->number || (slot->hash == hash && slot->length == length &&
                              memcmp(keys->bytes.data + slot->start, bytes, length) == 0))
            return slot;
    }
}

static bool grow(qk_keys *keys)
{
    const size_t capacity = qk_max(256, 2 * keys->capacity);
    qk_key *slots = qk_alloc(capacity, sizeof *slots);
    if (!slots)
        return false;
    for (size_t i = 0; i < keys->capacity; i++) {
        if (!keys->slots[i].number)
            continue;
        size_t place = keys->slots[i].hash & (capacity - 1);
        while (slots[place].number)
            place = (place + 1) & (capacity - 1);
        slots[place] = keys->slots[i];
    }
    free(keys->slots);
    keys->slots = slots;
    keys->capacity = capacity;
    return true;
}

uint32_t qk_keys_find(const qk_keys *keys, const void *bytes, size_t length)
{
    return keys->count ? slot_of(keys, bytes, length, hash_of(bytes, length))->number - 1
                       : QK_NO_KEY;
}

uint32_t qk_keys_add(qk_keys *keys, const void *bytes, size_t length)
{
    if (2 * keys->count >= keys->capacity && !grow(keys))
        return QK_NO_KEY;
    const uint32_t hash = hash_of(bytes, length), start = (uint32_t)keys->bytes.length;
    qk_key *slot = slot_of(keys, bytes, length, hash);
    if (!slot->number) {
        qk_buffer_append(&keys->bytes, bytes, length);
        if (keys->bytes.failed)
            return QK_NO_KEY;
        *slot = (qk_key){hash, start, (uint32_t)length, (uint32_t)++keys->count};
    }
    return slot->number - 1;
}

void qk_keys_free(qk_keys *keys)
{
    free(keys->slots);
    qk_buffer_free(&keys->bytes);
    *keys = (qk_keys){0};
}
