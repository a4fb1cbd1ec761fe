/* Configurations that are too many to rank are looked up by a key: the sum of a random number for
 * each of their parts. So an event changes the key by the sizes that it makes and takes. */
#ifndef CHAIN_KEYS_H
#define CHAIN_KEYS_H

#include "numeric/random.h"
#include "partition/partition.h"

/* 0 for size 0, which stands for no part. SplitMix often doubles its output when its input is
 * doubled, which would give a merge of equal sizes no change of key. So it is applied twice. */
static inline uint64_t size_key(int size) {
    return size > 0 ? splitmix(splitmix((uint64_t)size * SPLITMIX_STEP) + SPLITMIX_STEP) : 0;
}

static inline uint64_t partition_key(const partition *parts) {
    uint64_t key = 0;
    for (int run = 0; run < parts->distinct; run++) {
        key += (uint64_t)parts->runs[run].count * size_key(parts->runs[run].size);
    }
    return key;
}

/* A hash table with open addressing. A slot holds the place of a key plus 1, or 0 if it is empty.
 */
typedef struct {
    uint64_t *keys;
    uint32_t *slots;
    size_t mask;
} key_table;

/* The slot that has this key, or else the one that would take it. */
static inline uint32_t *key_slot(const key_table *table, uint64_t key) {
    size_t slot = (key >> 20) & table->mask;
    while (table->slots[slot] != 0 && table->keys[table->slots[slot] - 1] != key) {
        slot = (slot + 1) & table->mask;
    }
    return &table->slots[slot];
}

#endif
