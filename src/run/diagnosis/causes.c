#include "run/diagnosis/causes.h"

#include <math.h>

#include "base/memory.h"

/* Deviations at which a place is said to misfit, of many; and at which the whole run is. */
static const double PLACE_MISFIT = 4.5, RUN_MISFIT = 2.5;
/* A fault outside the model is partly mimicked by those inside. So where the model misfits, a cause
 * must mend this many times the chi-squared that is left. */
static const double MARGIN = 4;
/* Lesser shares are not worth a name. An ordinary rate is named apart from this share on. */
static const double LEAST_SHARE = 0.005, OUTSTANDING = 0.1;

typedef struct {
    double part, curvature; /* of the squared error */
    qk_fit_totals totals;   /* of the blocks that have the term */
    double withdrawn;       /* its part, if it is a fault that is not believed */
    bool named;
} term_sums;

typedef struct {
    qk_findings *out;
    const qk_fault_model *model;
    const qk_fault_estimate *fit;
    term_sums *terms;
    double whole;     /* all the parts */
    double withdrawn; /* the parts of faults that are not believed */
} namer;

bool qk_fault_may_be_leakage(const qk_fault_model *model, const qk_fault_estimate *fit, size_t term)
{
    const qk_fault_term *own = &model->terms[term];
    return own->kind == QK_FAULT_FLIP_0 && fit->unknowns[term].evidence > 0 &&
           qk_fault_flip(model, fit->values, own->a, 0) >
               2 * qk_fault_flip(model, fit->values, own->a, 1);
}

static void sum_terms(namer *n)
{
    const qk_evidence *evidence = &n->out->evidence;
    for (size_t i = 0; i < evidence->block_count * QK_FOLDS; i++) {
        const qk_cone *cone = &evidence->blocks[i / QK_FOLDS].cone;
        const qk_block_sums *sums = &n->fit->sums[i];
        for (size_t k = 0; k < cone->term_count && sums->information; k++) {
            const size_t t = cone->terms[k];
            const double part = sums->contribution[k] *
                                (n->fit->unknowns[t].value - n->model->terms[t].compensated);
            n->terms[t].part += part;
            n->whole += part;
            n->terms[t].curvature += sums->curvature[k];
            qk_fit_totals_add(&n->terms[t].totals, &sums->totals);
        }
    }
}

/* The chi-squared that is left where a term acts, if it is more than chance. A leaked qubit reads
 * 1, so readout that only turns 0 into 1 is then not believed, and what it mends counts as left. */
static double doubt_of(const namer *n, size_t term)
{
    const qk_fit_totals *near = &n->terms[term].totals;
    if (!qk_fit_totals_misfit(near, PLACE_MISFIT))
        return 0;
    double left = near->chi - near->chi_mean;
    for (size_t t = 0; t < n->model->count; t++)
        if (n->fit->regions.owners[t] == n->fit->regions.owners[term] &&
            qk_fault_may_be_leakage(n->model, n->fit, t))
            left += n->fit->unknowns[t].evidence;
    return left;
}

static void add_cause(namer *n, qk_cause cause, const qk_unknown *unknown)
{
    if (unknown && unknown->evidence > 0 && unknown->evidence < MARGIN * doubt_of(n, cause.term)) {
        n->withdrawn += n->terms[cause.term].withdrawn = cause.share;
        return;
    }
    cause.rival_count = unknown ? unknown->rival_count : 0;
    cause.rivals = unknown ? unknown->rivals : NULL;
    n->out->causes[n->out->cause_count++] = cause;
}

/* A term that is off on one side of the change alone is off on average too. That is one cause. */
static void name_drift(namer *n, size_t t, double part)
{
    const qk_unknown *change = &n->fit->drifts[t], *mean = &n->fit->unknowns[t];
    n->whole += part;
    if (fabs(mean->value - mean->centre) < 1.25 * fabs(change->value)) {
        part += n->terms[t].part;
        n->terms[t].named = true;
    }
    add_cause(n, (qk_cause){QK_CAUSE_DRIFT, t, change->value, change->error, .share = part},
              change);
}

static bool is_fault(const namer *n, size_t t)
{
    const qk_unknown *u = &n->fit->unknowns[t];
    return u->evidence > 0 && !n->terms[t].named && (u->least < 0 || u->value > u->centre);
}

static bool is_outstanding(const namer *n, size_t t, double part)
{
    const qk_unknown *u = &n->fit->unknowns[t];
    return n->model->terms[t].calibrated > 0 && !n->terms[t].named && u->value > 4 * u->error &&
           part > OUTSTANDING * n->whole;
}

/* One way of misreading is given alone if only it is at fault. Otherwise the value is their mean.
 */
static void name_readout(namer *n, size_t qubit)
{
    size_t terms[3], faults = 0, chief = 2;
    double part = 0;
    for (size_t i = 0; i < 3; i++) {
        terms[i] = qk_fault_find(n->model, (qk_fault_kind)(QK_FAULT_FLIP_0 + i), qubit, qubit);
        part += n->terms[terms[i]].named ? 0 : n->terms[terms[i]].part;
    }
    qk_cause cause = {QK_CAUSE_READOUT, .share = part};
    const qk_unknown *all = n->fit->unknowns;
    for (size_t i = 0; i < 3; i++)
        if (is_fault(n, terms[i]) &&
            (!faults++ || all[terms[i]].evidence > all[terms[chief]].evidence))
            chief = i;
    if (faults == 0 && !is_outstanding(n, terms[0], part) && !is_outstanding(n, terms[1], part))
        return;
    const size_t way = faults == 1 ? chief : 2;
    cause.term = terms[way];
    for (size_t i = 0; i < 3; i++) {
        const double weight = i == way || i == 2 ? 1 : way == 2 ? 0.5 : 0;
        cause.value += weight * all[terms[i]].value;
        cause.calibrated += weight * n->model->terms[terms[i]].calibrated;
        cause.error = hypot(cause.error, weight * all[terms[i]].error);
        n->terms[terms[i]].named = true;
    }
    add_cause(n, cause, &all[terms[chief]]);
}

/* What is left of a kind of rate, if its common factor is clearly above 0. */
static void name_ordinary(namer *n, qk_fault_kind first, qk_fault_kind last)
{
    const qk_cause_kind kind = qk_fault_type_of(last)->cause;
    const size_t scale = qk_fault_scale(last);
    qk_cause cause = {kind, .term = SIZE_MAX,
                      .ordinary = last == QK_FAULT_FLIP_1 ? QK_FAULT_FLIP_BOTH : last};
    double count = 0;
    for (size_t t = 0; t < n->model->count; t++) {
        const qk_fault_term *term = &n->model->terms[t];
        if (n->terms[t].named || qk_fault_type_of(term->kind)->cause != kind ||
            qk_fault_scale(term->kind) != scale)
            continue;
        cause.share += n->terms[t].part;
        if (term->kind < first || term->kind > last || n->terms[t].totals.samples == 0)
            continue;
        cause.value += n->fit->unknowns[t].value;
        cause.calibrated += term->calibrated;
        count++;
    }
    if (!(cause.calibrated > 0) || n->fit->scales[scale] < 3 * n->fit->scale_errors[scale])
        return;
    cause.value /= count;
    cause.calibrated /= count;
    cause.error = cause.calibrated * n->fit->scale_errors[scale];
    add_cause(n, cause, NULL);
}

static double drift_size(const namer *n, size_t t)
{
    return -n->fit->drift.changes[0][t] * n->fit->drift.changes[1][t] * n->terms[t].curvature;
}

/* The changes share what the mean values leave of the modelled error. */
static void name_drifts(namer *n)
{
    const double modelled = qk_sums_total(n->fit->sums, n->out->evidence.block_count).modelled;
    double sizes = 1e-300;
    for (size_t t = 0; t < n->model->count; t++)
        sizes += drift_size(n, t);
    const double factor = fmin(fmax((modelled - n->whole) / sizes, 0.5), 3);
    for (size_t t = 0; t < n->model->count; t++)
        if (n->fit->drifts[t].evidence > 0)
            name_drift(n, t, factor * drift_size(n, t));
}

/* A fault that explains less than those beside it that are not believed may only be patching them.
 */
static void withdraw_lesser(namer *n)
{
    const size_t *owners = n->fit->regions.owners;
    size_t kept = 0;
    for (size_t i = 0; i < n->out->cause_count; i++) {
        const qk_cause *cause = &n->out->causes[i];
        double doubtful = 0;
        for (size_t t = 0; t < n->model->count && cause->term != SIZE_MAX; t++)
            doubtful += owners[t] == owners[cause->term] ? n->terms[t].withdrawn : 0;
        if (doubtful > 0 && cause->share < doubtful)
            n->withdrawn += cause->share;
        else
            n->out->causes[kept++] = *cause;
    }
    n->out->cause_count = kept;
}

static void name_causes(namer *n)
{
    if (n->fit->drift.later)
        name_drifts(n);
    for (size_t t = 0; t < n->model->count; t++) {
        const qk_fault_term *term = &n->model->terms[t];
        const qk_unknown *u = &n->fit->unknowns[t];
        const qk_cause_kind kind = qk_fault_type_of(term->kind)->cause;
        if (term->kind == QK_FAULT_FLIP_0)
            name_readout(n, term->a);
        if (kind == QK_CAUSE_READOUT || !(is_fault(n, t) || is_outstanding(n, t, n->terms[t].part)))
            continue;
        n->terms[t].named = true;
        add_cause(n,
                  (qk_cause){kind, t, u->value - term->compensated, u->error, term->calibrated,
                             .share = n->terms[t].part},
                  u);
    }
    withdraw_lesser(n);
    name_ordinary(n, QK_FAULT_FLIP_0, QK_FAULT_FLIP_1);
    name_ordinary(n, QK_FAULT_RESET, QK_FAULT_RESET);
    name_ordinary(n, QK_FAULT_PAIR_DEPOLARIZING, QK_FAULT_PAIR_DEPOLARIZING);
    name_ordinary(n, QK_FAULT_RELAXATION, QK_FAULT_RELAXATION);
    name_ordinary(n, QK_FAULT_DEPHASING, QK_FAULT_DEPHASING);
}

/* What the model takes off the error, over what it claims, and what it leaves if that shows. */
static double explained_by(const qk_fit_totals *totals, double claimed)
{
    const double gain = totals->error - totals->left;
    const double left = qk_fit_totals_misfit(totals, RUN_MISFIT) ? totals->left - totals->noise : 0;
    return gain > 0 ? gain / fmax(fmax(gain, claimed), gain + left) : 0;
}

static int largest_first(const void *left, const void *right)
{
    const qk_cause *a = left, *b = right;
    return a->share != b->share ? (a->share < b->share ? 1 : -1)
           : a->term != b->term ? (a->term > b->term ? 1 : -1)
                                : (int)a->kind - (int)b->kind;
}

static void share_out(namer *n)
{
    qk_findings *out = n->out;
    const size_t blocks = out->evidence.block_count;
    const qk_fit_totals own = qk_sums_total(n->fit->sums, blocks);
    const qk_fit_totals held = qk_sums_total(n->fit->held_out, blocks);
    const double judged = explained_by(&held, held.modelled);
    const double explained = fmin(explained_by(&own, 0), n->fit->judged ? judged : 1);
    double named = n->withdrawn;
    for (size_t i = 0; i < out->cause_count; i++)
        named += fmax(out->causes[i].share, 0);
    /* The parts are linear estimates. They make up all that is modelled, but for these two cases.
     */
    const double modelled = n->model->compensated || n->fit->scattered ? own.modelled : 0;
    const double factor = explained / fmax(fmax(fmax(n->whole, named), modelled), 1e-300);
    out->explained = n->fit->judged ? fmax(0, judged - factor * fmax(n->withdrawn, 0)) : NAN;
    for (size_t i = 0; i < out->cause_count; i++)
        out->causes[i].share *= factor;
    qsort(out->causes, out->cause_count, sizeof *out->causes, largest_first);
    while (out->cause_count > 0 && !(out->causes[out->cause_count - 1].share >= LEAST_SHARE))
        out->cause_count--;
}

static bool find_misfits(qk_findings *out)
{
    const qk_evidence *evidence = &out->evidence;
    const size_t qubits = evidence->model.device->qubit_count;
    qk_fit_totals *totals = qk_alloc(qubits, sizeof *totals);
    for (size_t i = 0; totals && i < evidence->block_count * QK_FOLDS; i++) {
        const qk_cone *cone = &evidence->blocks[i / QK_FOLDS].cone;
        for (size_t j = 0; j < cone->bit_count; j++)
            qk_fit_totals_add(&totals[cone->qubits[j]], &out->estimate.sums[i].totals);
    }
    for (size_t q = 0; totals && q < qubits; q++)
        out->misfit_count += out->misfits[q] = qk_fit_totals_misfit(&totals[q], PLACE_MISFIT);
    const bool sound = totals != NULL;
    free(totals);
    return sound;
}

bool qk_findings_possible(const qk_findings *findings)
{
    for (size_t i = 0; i < findings->evidence.shape_count; i++)
        if (findings->evidence.shapes[i].count > 0)
            return true;
    return false;
}

quark_status qk_findings_begin(qk_findings *findings, const quark_context *context,
                               quark_error *error)
{
    const qk_evidence *evidence = &findings->evidence;
    qk_block_sums *sums = qk_alloc(evidence->block_count * QK_FOLDS, sizeof *sums);
    const quark_status status =
        sums ? qk_sums_make(sums, evidence, &(qk_fit_pass){.kind = QK_PASS_EXACT}, context, error)
             : qk_no_memory(error);
    free(sums);
    return status;
}

quark_status qk_findings_make(qk_findings *findings, const quark_context *context,
                              quark_error *error)
{
    const qk_fault_model *model = &findings->evidence.model;
    findings->causes = qk_alloc(2 * model->count + QK_CAUSE_KINDS, sizeof *findings->causes);
    findings->misfits = qk_alloc(model->device->qubit_count, sizeof *findings->misfits);
    const qk_bit_order *order = &findings->order;
    if (!findings->causes || !findings->misfits ||
        !qk_bit_order_find(&findings->order, &findings->evidence))
        return qk_no_memory(error);
    if (order->moved > 0) {
        findings->explained = order->share;
        findings->causes[findings->cause_count++] =
            (qk_cause){QK_CAUSE_BIT_ORDER, SIZE_MAX, (double)order->moved / (double)order->read,
                       .share = order->share};
        return QUARK_OK;
    }
    const quark_status status =
        qk_faults_estimate(&findings->estimate, &findings->evidence, context, error);
    if (status != QUARK_OK)
        return status;
    namer n = {findings, model, &findings->estimate,
               .terms = qk_alloc(model->count, sizeof(term_sums))};
    const bool sound = n.terms && find_misfits(findings);
    if (sound) {
        sum_terms(&n);
        name_causes(&n);
        share_out(&n);
    }
    free(n.terms);
    return sound ? QUARK_OK : qk_no_memory(error);
}

void qk_findings_free(qk_findings *findings)
{
    qk_fault_estimate_free(&findings->estimate, &findings->evidence);
    qk_evidence_free(&findings->evidence);
    free(findings->order.sources);
    free(findings->causes);
    free(findings->misfits);
    *findings = (qk_findings){0};
}
