#include "quantum/measurement/settings.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "quantum/measurement/binomial.h"
#include "quantum/measurement/supports.h"

/* A difference matrix over Z3, of order 3^i or 2 3^i: the difference of any two columns takes each
 * value equally often. Larger ones are Kronecker sums with the multiplication table. */
static size_t difference(size_t order, size_t row, size_t column)
{
    static const unsigned char six[6][6] = {{0, 0, 0, 0, 0, 0}, {0, 0, 1, 2, 2, 1},
                                            {0, 1, 0, 1, 2, 2}, {0, 2, 1, 0, 1, 2},
                                            {0, 2, 2, 1, 0, 1}, {0, 1, 2, 2, 1, 0}};
    size_t sum = 0;
    for (; order != 1 && order != 6; order /= 3, row /= 3, column /= 3)
        sum += (row % 3) * (column % 3);
    return sum + six[row][column];
}

/* An array of strength 2 with 3N rows: N columns from the three shifts of a difference matrix,
 * then the array with N rows. So 9, 18, 27 and 54 rows serve 4, 7, 13 and 25 columns. */
static size_t pair_letter(size_t rows, size_t row, size_t column)
{
    while (rows > 6 && column >= rows / 3) {
        rows /= 3;
        column -= rows;
        row /= 3;
    }
    return (rows > 6 ? difference(rows / 3, row / 3, column) + row : row) % 3;
}

/* Qubits that are never read together may share a column: a greedy colouring of the graph. */
static size_t share_columns(size_t *columns, const qk_bank *bank)
{
    size_t count = 1;
    for (size_t j = 1; j < bank->qubits; j++) {
        bool taken[QK_MAX_QUBITS] = {0};
        for (const qk_pauli *p = bank->paulis; p < bank->paulis + bank->pauli_count; p++)
            if (p->weight == 2 && p->qubits[1] == j)
                taken[columns[p->qubits[0]]] = true;
        while (taken[columns[j]])
            columns[j]++;
        count = qk_max(count, columns[j] + 1);
    }
    return count;
}

static size_t pair_rows(size_t columns)
{
    size_t rows = columns == 1 ? 3 : columns <= 4 ? 9 : columns <= 7 ? 18 : columns <= 13 ? 27 : 54;
    for (size_t served = 25; served < columns; rows *= 3)
        served += rows;
    return rows;
}

/* Vectors over Z3 are held as numbers in base 3. */
static size_t vector_add(size_t a, size_t b)
{
    size_t sum = 0;
    for (size_t place = 1; a || b; place *= 3, a /= 3, b /= 3)
        sum += (a % 3 + b % 3) % 3 * place;
    return sum;
}

static size_t vector_dot(size_t a, size_t b)
{
    size_t sum = 0;
    for (; a && b; a /= 3, b /= 3)
        sum += (a % 3) * (b % 3);
    return sum % 3;
}

/* Greedily picks a vector below `rows` for each qubit, so that any `strength` of them are
 * independent. terms[v] is the fewest of the picked vectors that combine to v. */
static bool pick_vectors(size_t *vectors, unsigned char *terms, size_t rows, size_t qubits,
                         size_t strength)
{
    memset(terms, (int)strength, rows);
    terms[0] = 0;
    size_t next = 0;
    for (size_t j = 0; j < qubits; j++) {
        while (next < rows && terms[next] < strength)
            next++;
        if (next == rows)
            return false;
        vectors[j] = next;
        for (size_t v = 0; v < rows; v++) {
            const size_t once = vector_add(v, next);
            const size_t through = qk_min(terms[once], terms[vector_add(once, next)]) + 1;
            terms[v] = (unsigned char)qk_min(terms[v], through);
        }
    }
    return true;
}

/* An array of any strength from a linear code: row r gives qubit j the letter r . vectors[j].
 * Returns its rows, or 0 if memory runs out. */
static size_t linear_rows(size_t *vectors, size_t qubits, size_t strength)
{
    for (size_t rows = qk_power_of_three(strength);; rows *= 3) {
        unsigned char *terms = qk_alloc(rows, 1);
        if (!terms)
            return 0;
        const bool found = pick_vectors(vectors, terms, rows, qubits, strength);
        free(terms);
        if (found)
            return rows;
    }
}

quark_status qk_settings_create(qk_setting **out, size_t *count, const qk_bank *bank,
                                quark_error *error)
{
    const size_t strength = qk_heaviest(bank);
    size_t columns[QK_MAX_QUBITS] = {0};
    const size_t rows = strength > 2 ? linear_rows(columns, bank->qubits, strength)
                                     : pair_rows(share_columns(columns, bank));
    qk_setting *settings = rows ? qk_alloc(rows, sizeof *settings) : NULL;
    if (!settings)
        return qk_no_memory(error);
    for (size_t row = 0; row < rows; row++)
        for (size_t j = 0; j < bank->qubits; j++)
            qk_setting_put(&settings[row], j,
                           strength > 2 ? vector_dot(row, columns[j])
                                        : pair_letter(rows, row, columns[j]));
    *out = settings;
    *count = rows;
    return QUARK_OK;
}

qk_coverage qk_settings_coverage(size_t settings, size_t drawn, size_t weight)
{
    const size_t reading = settings / qk_power_of_three(weight);
    if (drawn >= settings)
        return (qk_coverage){1, 1 / (double)reading};
    /* h is hypergeometric. */
    qk_coverage coverage = {0};
    for (size_t h = 1; h <= qk_min(reading, drawn); h++) {
        if (drawn - h > settings - reading)
            continue;
        const double chance =
            exp(qk_log_choose(reading, h) + qk_log_choose(settings - reading, drawn - h) -
                qk_log_choose(settings, drawn));
        coverage.chance += chance;
        coverage.inverse += chance / (double)h;
    }
    coverage.inverse /= coverage.chance;
    return coverage;
}

double qk_settings_unshared(size_t settings, size_t drawn, size_t weight)
{
    const size_t reading = settings / qk_power_of_three(weight);
    return drawn < settings ? 1 : (double)(settings - reading) / (double)(settings - 1);
}
