#include "quantum/reservoir/ladder.h"

#include <string.h>

#include "base/memory.h"

qk_setting qk_ladder_setting(const qk_ladder *ladder, size_t index)
{
    qk_setting setting = {0};
    memcpy(setting.blocks, ladder->blocks + index * ladder->setting_blocks,
           ladder->setting_blocks * sizeof *ladder->blocks);
    return setting;
}

size_t qk_ladder_most_settings(size_t qubits)
{
    return qk_min(QK_MAX_SETTINGS, QK_LADDER_BLOCKS / qk_max(qk_setting_blocks(qubits), 1));
}

void qk_ladder_add_setting(qk_ladder *ladder, const qk_setting *setting, size_t qubits)
{
    ladder->setting_blocks = qk_setting_blocks(qubits);
    memcpy(ladder->blocks + ladder->setting_count++ * ladder->setting_blocks, setting->blocks,
           ladder->setting_blocks * sizeof *ladder->blocks);
}

bool qk_ladder_reads(const qk_ladder *ladder, size_t setting, const qk_pauli *pauli)
{
    const qk_masks *blocks = ladder->blocks + setting * ladder->setting_blocks;
    for (size_t i = 0; i < pauli->weight; i++)
        if (qk_masks_letter(blocks[pauli->qubits[i] / 32], pauli->qubits[i] % 32) !=
            pauli->letters[i])
            return false;
    return true;
}

/* Steps over the next item of a list, and the comma and spaces around it. `*at` ends as NULL. */
static const char *next_item(size_t *length, const char **at)
{
    const char *item = *at + strspn(*at, " ");
    *length = strcspn(item, ",");
    *at = item[*length] ? item + *length + 1 : NULL;
    while (*length > 0 && item[*length - 1] == ' ')
        --*length;
    return item;
}

quark_status qk_ladder_parse_depths(qk_ladder *ladder, const char *list, quark_error *error)
{
    ladder->depth_count = 0;
    for (const char *at = list; at;) {
        size_t length, depth = 0;
        const char *item = next_item(&length, &at);
        for (size_t i = 0; i < length && length <= 4 && strspn(item, "0123456789") == length; i++)
            depth = 10 * depth + (size_t)(item[i] - '0');
        if (depth == 0 || ladder->depth_count == QK_MAX_DEPTHS ||
            qk_ladder_find_depth(ladder, depth) != SIZE_MAX)
            return qk_bad_input(error,
                                "--depths is \"%.64s\"; give up to %d different whole numbers from "
                                "1 to %d, such as 1,2,4",
                                list, QK_MAX_DEPTHS, QK_MAX_WINDOW);
        size_t place = ladder->depth_count++;
        for (; place > 0 && ladder->depths[place - 1] > depth; place--)
            ladder->depths[place] = ladder->depths[place - 1];
        ladder->depths[place] = depth;
    }
    return QUARK_OK;
}

quark_status qk_ladder_parse_settings(qk_ladder *ladder, const char *list, size_t qubits,
                                      quark_error *error)
{
    ladder->setting_count = 0;
    for (const char *at = list; at;) {
        size_t length;
        const char *item = next_item(&length, &at);
        char repeated[QK_MAX_QUBITS + 1] = {0};
        if (length == 1 && qubits <= QK_MAX_QUBITS) {
            length = qubits;
            item = memset(repeated, *item, qubits);
        }
        if (ladder->setting_count == qk_ladder_most_settings(qubits))
            return qk_over_limit(error, "--settings lists too many; give at most %zu",
                                 ladder->setting_count);
        qk_setting setting;
        if (!qk_setting_parse(&setting, item, length, qubits))
            return qk_bad_input(error,
                                "--settings holds \"%.*s\"; give each setting one of X, Y and Z "
                                "for each of the %zu qubits, qubit 0 first",
                                (int)qk_min(length, 64), item, qubits);
        qk_ladder_add_setting(ladder, &setting, qubits);
    }
    return QUARK_OK;
}

void qk_ladder_print_depths(qk_buffer *out, const qk_ladder *ladder)
{
    for (size_t i = 0; i < ladder->depth_count; i++)
        qk_buffer_printf(out, "%s%zu", i ? "," : "", ladder->depths[i]);
}

void qk_ladder_print_settings(qk_buffer *out, const qk_ladder *ladder, size_t qubits)
{
    for (size_t i = 0; i < ladder->setting_count; i++) {
        char name[QK_MAX_QUBITS + 1];
        const qk_setting setting = qk_ladder_setting(ladder, i);
        qk_setting_name(name, &setting, qubits);
        const bool uniform = strspn(name, (char[]){name[0], 0}) == qubits;
        if (qubits > QK_MAX_STATE_QUBITS)
            qk_buffer_printf(out, "%s%.*s%s", i ? "," : "", uniform ? 1 : 8, name,
                             uniform ? "" : "...");
        else
            qk_buffer_printf(out, "%s%s", i ? "," : "", name);
    }
}

static bool depths_ascend(const qk_ladder *ladder)
{
    bool sound = ladder->depth_count <= QK_MAX_DEPTHS;
    for (size_t i = 0; sound && i < ladder->depth_count; i++)
        sound = ladder->depths[i] > (i ? ladder->depths[i - 1] : 0);
    return sound;
}

static bool settings_differ(const qk_ladder *ladder, size_t qubits)
{
    bool sound = ladder->setting_count >= 1 && ladder->setting_count <= QK_MAX_SETTINGS;
    for (size_t i = 0; sound && i < ladder->setting_count; i++) {
        const qk_setting setting = qk_ladder_setting(ladder, i);
        sound =
            qk_setting_is_whole(&setting, qubits) && qk_ladder_find_setting(ladder, &setting) == i;
    }
    return sound;
}

qk_ladder qk_ladder_recurrent(const qk_bank *shape)
{
    const size_t bits = qk_min(qk_bank_bits(shape), QK_MAX_QUBITS);
    const qk_setting setting = qk_setting_uniform(QK_LETTER_Z, bits);
    qk_ladder ladder = {.depth_count = 1, .depths = {qk_max(qk_bank_steps(shape), 1)}};
    qk_ladder_add_setting(&ladder, &setting, bits);
    return ladder;
}

quark_status qk_ladder_check(const qk_bank *shape, bool in_file, quark_error *error)
{
    const qk_ladder *ladder = &shape->ladder;
    const char *open = in_file ? "\"" : "--", *close = in_file ? "\"" : "";
    if (!qk_bank_is_ladder(shape) && (shape->patch > 1 || ladder->setting_count > 0))
        return qk_bad_input(error,
                            "%s%s%s belongs to a ladder, and %smemory%s is mixture; leave it out, "
                            "or choose ladder",
                            open, shape->patch > 1 ? "patch" : "settings", close, open, close);
    if (!qk_bank_is_ladder(shape))
        return QUARK_OK;
    if (qk_bank_is_recurrent(shape) &&
        qk_max(qk_bank_bits(shape), shape->qubits) > QK_MAX_STATE_QUBITS)
        return qk_over_limit(error,
                             "the step measures, and has %zu qubits and %zu bits; give it fewer "
                             "qubits or bits, at most %d of each",
                             shape->qubits, qk_bank_bits(shape), QK_MAX_STATE_QUBITS);
    if (!depths_ascend(ladder))
        return qk_bad_input(error, "%sdepths%s must list 1 to %d whole numbers that ascend from 1",
                            open, close, QK_MAX_DEPTHS);
    if (!settings_differ(ladder, qk_bank_bits(shape)))
        return qk_bad_input(
            error, "%ssettings%s must list 1 to %d different settings, each of %zu letters", open,
            close, QK_MAX_SETTINGS, shape->qubits);
    const size_t rows = qk_product(qk_ladder_deepest(ladder), shape->patch);
    if (rows > shape->window)
        return qk_bad_input(error,
                            "depth %zu with %spatch%s %zu reads %zu rows, and %swindow%s is %zu; "
                            "lower %sdepths%s or the patch, or lengthen the window",
                            qk_ladder_deepest(ladder), open, close, shape->patch, rows, open, close,
                            shape->window, open, close);
    if (qk_bank_step_inputs(shape) > QK_MAX_INPUTS)
        return qk_over_limit(
            error,
            "%spatch%s %zu of %zu inputs puts %zu values into a step, and the limit "
            "is %d; lower it",
            open, close, shape->patch, shape->inputs, qk_bank_step_inputs(shape), QK_MAX_INPUTS);
    return QUARK_OK;
}

bool qk_ladder_equal(const qk_ladder *a, const qk_ladder *b)
{
    return a->depth_count == b->depth_count && a->setting_count == b->setting_count &&
           memcmp(a->depths, b->depths, a->depth_count * sizeof *a->depths) == 0 &&
           memcmp(a->blocks, b->blocks, a->setting_count * a->setting_blocks * sizeof *a->blocks) ==
               0;
}

size_t qk_ladder_find_depth(const qk_ladder *ladder, size_t depth)
{
    for (size_t i = 0; i < ladder->depth_count; i++)
        if (ladder->depths[i] == depth)
            return i;
    return SIZE_MAX;
}

size_t qk_ladder_find_setting(const qk_ladder *ladder, const qk_setting *setting)
{
    for (size_t i = 0; i < ladder->setting_count; i++)
        if (memcmp(ladder->blocks + i * ladder->setting_blocks, setting->blocks,
                   ladder->setting_blocks * sizeof *ladder->blocks) == 0)
            return i;
    return SIZE_MAX;
}
