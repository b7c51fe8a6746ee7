/* Paulis share a cone where that does not widen it. One whose last qubit's cone is apart from the
 * others' needs none: its value is a product. */
#include "quantum/engines/light_cone/cones.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "quantum/engines/gates.h"
#include "quantum/engines/light_cone/cut.h"

enum { MOST_KEPT_QUBITS = 8, SAMPLED_PAULIS = 64, SET_WORDS = (QK_MAX_QUBITS + 63) / 64 };

typedef struct {
    qk_indices chosen;
    size_t wires;
    qk_cut_cone cone;
    qk_gates *gates; /* kept between calls if it is small */
} group;

typedef struct {
    size_t pauli, factors[2];
} product;

struct qk_cones {
    const qk_bank *bank;
    size_t depth;
    size_t group_count, product_count;
    group *groups;
    product *products; /* each after its factors */
    qk_indices unreached;
    bool gradients;
};

typedef struct {
    uint64_t words[SET_WORDS];
} qubit_set;

typedef struct {
    qk_cones *cones;
    qk_cutter *cutter;
    qubit_set *reach; /* for each qubit, the cone of its own Paulis; all qubits if too large */
    size_t *latest;   /* for each qubit, one more than the last group that reads it */
    qk_indices support;
    bool failed;
} planner;

static size_t count_wires(planner *p, const qk_indices *chosen, size_t most)
{
    return qk_cutter_count(p->cutter, &(qk_cut_request){chosen, p->cones->depth}, most);
}

/* Lists the Paulis on the same qubits as this one. */
static void choose_support(planner *p, size_t member)
{
    const qk_bank *bank = p->cones->bank;
    const qk_pauli *paulis = bank->paulis;
    while (member > 0 && qk_pauli_same_qubits(&paulis[member], &paulis[member - 1]))
        member--;
    p->support.count = 0;
    for (size_t i = member;
         i < bank->pauli_count && qk_pauli_same_qubits(&paulis[member], &paulis[i]); i++)
        p->failed |= !qk_indices_add(&p->support, i);
}

static void find_reach(planner *p)
{
    const qk_bank *bank = p->cones->bank;
    for (size_t i = 0; i < bank->pauli_count && bank->paulis[i].weight == 1 && !p->failed;
         i += p->support.count) {
        qubit_set *reach = &p->reach[bank->paulis[i].qubits[0]];
        choose_support(p, i);
        size_t count = count_wires(p, &p->support, QK_MAX_CONE_QUBITS);
        if (count > QK_MAX_CONE_QUBITS)
            memset(reach, 0xFF, sizeof *reach);
        for (const uint16_t *qubits = qk_cutter_qubits(p->cutter, &count); count-- > 0;)
            reach->words[qubits[count] / 64] |= (uint64_t)1 << qubits[count] % 64;
    }
}

static bool is_product(const planner *p, const qk_pauli *pauli)
{
    const qubit_set *last = &p->reach[pauli->qubits[pauli->weight - 1]];
    for (size_t i = 0; i + 1 < pauli->weight; i++)
        for (size_t w = 0; w < SET_WORDS; w++)
            if (last->words[w] & p->reach[pauli->qubits[i]].words[w])
                return false;
    return pauli->weight > 1;
}

static product factorise(const qk_bank *bank, size_t index)
{
    const qk_pauli *pauli = &bank->paulis[index];
    const size_t last = pauli->weight - 1U;
    return (product){index,
                     {qk_bank_find_pauli(bank, qk_pauli_part(pauli, 0, last)),
                      qk_bank_find_pauli(bank, qk_pauli_part(pauli, last, 1))}};
}

static void append(planner *p, qk_indices *list)
{
    for (size_t i = 0; i < p->support.count; i++)
        p->failed |= !qk_indices_add(list, p->support.items[i]);
}

static bool join(planner *p, group *host, size_t wires)
{
    const size_t had = host->chosen.count, most = qk_max(host->wires, wires);
    append(p, &host->chosen);
    const bool fits = count_wires(p, &host->chosen, most) <= most;
    host->chosen.count = fits ? host->chosen.count : had;
    host->wires = fits ? most : host->wires;
    return fits;
}

static void place_support(planner *p, const qk_pauli *pauli)
{
    qk_cones *cones = p->cones;
    const size_t wires = count_wires(p, &p->support, QK_MAX_CONE_QUBITS);
    if (wires > QK_MAX_CONE_QUBITS) {
        append(p, &cones->unreached);
        return;
    }
    size_t host = 0;
    for (size_t i = 0; i < pauli->weight && !host; i++) {
        const size_t candidate = p->latest[pauli->qubits[i]];
        host = candidate && join(p, &cones->groups[candidate - 1], wires) ? candidate : 0;
    }
    if (!host) {
        host = ++cones->group_count;
        cones->groups[host - 1].wires = wires;
        append(p, &cones->groups[host - 1].chosen);
    }
    for (size_t i = 0; i < pauli->weight; i++)
        p->latest[pauli->qubits[i]] = host;
}

/* The heaviest go first, since their cones hold those of their parts. */
static void plan(planner *p)
{
    qk_cones *cones = p->cones;
    const qk_bank *bank = cones->bank;
    find_reach(p);
    for (size_t i = 0; i < bank->pauli_count; i++)
        if (is_product(p, &bank->paulis[i]))
            cones->products[cones->product_count++] = factorise(bank, i);
    for (size_t end = bank->pauli_count; end > 0 && !p->failed; end -= p->support.count) {
        choose_support(p, end - 1);
        if (!is_product(p, &bank->paulis[end - 1]))
            place_support(p, &bank->paulis[end - 1]);
    }
    for (group *g = cones->groups; g < cones->groups + cones->group_count && !p->failed; g++)
        p->failed =
            !qk_cutter_cut(&g->cone, p->cutter, &(qk_cut_request){&g->chosen, cones->depth});
}

quark_status qk_cones_create(qk_cones **out, const qk_bank *bank, size_t depth, quark_error *error)
{
    qk_cones *cones = *out = qk_alloc(1, sizeof *cones);
    if (!cones)
        return qk_no_memory(error);
    const size_t sites = bank->qubits;
    *cones = (qk_cones){bank, depth, .groups = qk_alloc(bank->pauli_count, sizeof(group)),
                        .products = qk_alloc(bank->pauli_count, sizeof(product))};
    planner p = {cones, qk_cutter_create(bank), qk_alloc(sites, sizeof *p.reach),
                 .latest = qk_alloc(sites, sizeof *p.latest)};
    p.failed = !cones->groups || !cones->products || !p.cutter || !p.reach || !p.latest;
    if (!p.failed)
        plan(&p);
    qk_cutter_free(p.cutter);
    free(p.reach);
    free(p.latest);
    free(p.support.items);
    return p.failed ? qk_no_memory(error) : QUARK_OK;
}

void qk_cones_keep_gradients(qk_cones *cones)
{
    cones->gradients = true;
}

void qk_cones_free(qk_cones *cones)
{
    if (!cones)
        return;
    for (size_t g = 0; g < cones->group_count; g++) {
        qk_gates_free(cones->groups[g].gates);
        qk_cut_cone_free(&cones->groups[g].cone);
        free(cones->groups[g].chosen.items);
    }
    free(cones->groups);
    free(cones->products);
    free(cones->unreached.items);
    free(cones);
}

size_t qk_cones_unreached(const qk_cones *cones)
{
    return cones->unreached.count;
}

double qk_cones_work(const qk_cones *cones)
{
    double work = (double)cones->product_count;
    for (const group *g = cones->groups; g < cones->groups + cones->group_count; g++)
        work += ldexp((double)(g->cone.step.count + g->chosen.count), (int)g->wires);
    return work;
}

size_t qk_cones_sample_width(const qk_bank *bank, size_t depth)
{
    qk_cones cones = {.bank = bank, .depth = depth};
    planner p = {&cones, .cutter = qk_cutter_create(bank)};
    size_t widest = 0;
    for (size_t i = 0; p.cutter && i < SAMPLED_PAULIS; i++) {
        choose_support(&p, i * bank->pauli_count / SAMPLED_PAULIS);
        widest = qk_max(widest, count_wires(&p, &p.support, SIZE_MAX));
    }
    qk_cutter_free(p.cutter);
    free(p.support.items);
    return widest;
}

void qk_cones_encode(double *data, const qk_bank *bank, size_t depth, const qk_windows *windows,
                     size_t window)
{
    const double *end = qk_window_rows(windows, window) + windows->window * windows->inputs;
    for (size_t back = 0; back < depth; back++)
        qk_bank_encode(data + (depth - 1 - back) * bank->step->data_inputs, bank,
                       end - (back + 1) * qk_bank_step_inputs(bank));
}

/* One group's share of a batch. The three arrays are one allocation. */
typedef struct {
    double *data, *values, *parameters;
    qk_gates_input input;
} share;

static bool allocate_share(share *out, const group *g, size_t count)
{
    const size_t inputs = g->cone.data.count, size = count * (inputs + g->chosen.count);
    out->data = qk_alloc(size + g->cone.parameters.count, sizeof *out->data);
    if (!out->data)
        return false;
    out->values = out->data + count * inputs;
    out->parameters = out->data + size;
    out->input = (qk_gates_input){out->data, count, 1};
    return true;
}

static void gather(double *out, const double *all, size_t stride, const qk_indices *places,
                   size_t count)
{
    for (size_t i = 0; i < count; i++, all += stride)
        for (size_t k = 0; k < places->count; k++)
            *out++ = all[places->items[k]];
}

static void scatter(double *all, size_t stride, const double *own, const qk_indices *places,
                    size_t count)
{
    for (size_t i = 0; i < count; i++, all += stride)
        for (size_t k = 0; k < places->count; k++)
            all[places->items[k]] += *own++;
}

static quark_status open_share(share *out, const qk_cones *cones, group *g,
                               const qk_cones_batch *batch, quark_error *error)
{
    if (!allocate_share(out, g, batch->count))
        return qk_no_memory(error);
    gather(out->data, batch->data, batch->stride, &g->cone.data, batch->count);
    gather(out->parameters, batch->parameters, 0, &g->cone.parameters, 1);
    const qk_gates_request request = {.step = &g->cone.step,
                                      .observables = g->cone.observables,
                                      .count = g->chosen.count,
                                      .deepest = 1,
                                      .gradients = cones->gradients};
    const quark_status status = g->gates ? QUARK_OK : qk_gates_create(&g->gates, &request, error);
    if (status == QUARK_OK)
        qk_gates_bind(g->gates, out->parameters);
    return status;
}

static quark_status close_share(share *own, const qk_cones *cones, group *g, quark_status status,
                                quark_error *error)
{
    if (status == QUARK_OK && qk_gates_bad_line(g->gates))
        status = qk_bank_refuse_angle(cones->bank, qk_gates_bad_line(g->gates), error);
    if (status != QUARK_OK || g->wires > MOST_KEPT_QUBITS) {
        qk_gates_free(g->gates);
        g->gates = NULL;
    }
    free(own->data);
    return status;
}

static quark_status read_group(const qk_cones *cones, group *g, const qk_cones_batch *batch,
                               quark_error *error)
{
    share own;
    const quark_status status = open_share(&own, cones, g, batch, error);
    if (status == QUARK_OK) {
        qk_gates_read(g->gates, own.values, &own.input);
        scatter(batch->values, cones->bank->pauli_count, own.values, &g->chosen, batch->count);
    }
    return close_share(&own, cones, g, status, error);
}

quark_status qk_cones_read(qk_cones *cones, const qk_cones_batch *batch, int threads,
                           quark_error *error)
{
    const size_t paulis = cones->bank->pauli_count, count = cones->group_count;
    size_t first_failure = count;
    memset(batch->values, 0, batch->count * paulis * sizeof *batch->values);
#pragma omp parallel for num_threads(threads) schedule(guided) reduction(min : first_failure)
    for (size_t g = 0; g < count; g++)
        if (read_group(cones, &cones->groups[g], batch, NULL) != QUARK_OK)
            first_failure = qk_min(first_failure, g);
    if (first_failure < count) {
        const quark_status status = read_group(cones, &cones->groups[first_failure], batch, error);
        return status == QUARK_OK ? qk_no_memory(error) : status;
    }
    for (double *values = batch->values; values < batch->values + batch->count * paulis;
         values += paulis) {
        for (size_t i = 0; i < cones->unreached.count; i++)
            values[cones->unreached.items[i]] = NAN;
        for (const product *p = cones->products; p < cones->products + cones->product_count; p++)
            values[p->pauli] = values[p->factors[0]] * values[p->factors[1]];
    }
    return QUARK_OK;
}

static quark_status differentiate_group(const qk_cones *cones, group *g,
                                        const qk_cones_slopes *slopes, const qk_cones_batch *batch,
                                        quark_error *error)
{
    share own, found = {0};
    quark_status status = open_share(&own, cones, g, batch, error);
    if (status == QUARK_OK && !allocate_share(&found, g, batch->count))
        status = qk_no_memory(error);
    if (status == QUARK_OK) {
        gather(found.values, slopes->values, cones->bank->pauli_count, &g->chosen, batch->count);
        qk_gates_differentiate(g->gates, found.data, found.parameters, found.values, &own.input);
        scatter(slopes->data, batch->stride, found.data, &g->cone.data, batch->count);
        scatter(slopes->parameters, 0, found.parameters, &g->cone.parameters, 1);
    }
    free(found.data);
    return close_share(&own, cones, g, status, error);
}

quark_status qk_cones_differentiate(qk_cones *cones, const qk_cones_slopes *slopes,
                                    const qk_cones_batch *batch, quark_error *error)
{
    const size_t paulis = cones->bank->pauli_count;
    for (size_t at = 0; at < batch->count * paulis; at += paulis)
        for (size_t i = cones->product_count; i-- > 0;) {
            const product *p = &cones->products[i];
            for (size_t k = 0; k < 2; k++)
                slopes->values[at + p->factors[k]] +=
                    slopes->values[at + p->pauli] * batch->values[at + p->factors[!k]];
        }
    quark_status status = QUARK_OK;
    for (size_t g = 0; g < cones->group_count && status == QUARK_OK; g++)
        status = differentiate_group(cones, &cones->groups[g], slopes, batch, error);
    return status;
}
