#include "run/compare/explanation.h"

#include "base/memory.h"
#include "base/plural.h"
#include "learn/model/model.h"

enum { MOST_LISTED = 8 };
static const double LEAST_UNNAMED = 0.15;

/* `field` is the term's name in a device's file.
 * A cause reads: subject, verb, value, unit. */
static const struct {
    const char *field, *subject, *verb, *unit;
} WORDS[QK_FAULT_KINDS] = {
    [QK_FAULT_FLIP_0] = {"readout", "readout of", "turns 0 into 1 in", "of shots"},
    [QK_FAULT_FLIP_1] = {"readout", "readout of", "turns 1 into 0 in", "of shots"},
    [QK_FAULT_FLIP_BOTH] = {"readout", "readout of", "is wrong in", "of shots"},
    [QK_FAULT_PREPARATION] = {"preparation", "first state of", "is flipped in", "of shots"},
    [QK_FAULT_RESET] = {"reset", "reset of", "leaves 1 in", "of cases"},
    [QK_FAULT_RX] = {"rx", "X rotation of", "turns", "rad"},
    [QK_FAULT_RY] = {"ry", "Y rotation of", "turns", "rad"},
    [QK_FAULT_RZ] = {"rz", "Z rotation of", "turns", "rad"},
    [QK_FAULT_RX_GAIN] = {"rx_gain", "X rotation of", "turns", "of its angle"},
    [QK_FAULT_RY_GAIN] = {"ry_gain", "Y rotation of", "turns", "of its angle"},
    [QK_FAULT_RZ_GAIN] = {"rz_gain", "Z rotation of", "turns", "of its angle"},
    [QK_FAULT_DEPOLARIZING] = {"depolarizing", "depolarising of", "is", "for each gate"},
    [QK_FAULT_RELAXATION] = {"relaxation", "relaxation of", "is", "for each"},
    [QK_FAULT_DEPHASING] = {"dephasing", "dephasing of", "is", "for each"},
    [QK_FAULT_RX_DEPOLARIZING] = {"rx_depolarizing", "depolarising in the X rotation of", "is",
                                  "for each gate"},
    [QK_FAULT_RY_DEPOLARIZING] = {"ry_depolarizing", "depolarising in the Y rotation of", "is",
                                  "for each gate"},
    [QK_FAULT_RZ_DEPOLARIZING] = {"rz_depolarizing", "depolarising in the Z rotation of", "is",
                                  "for each gate"},
    [QK_FAULT_RX_RELAXATION] = {"rx_relaxation", "relaxation in the X rotation of", "is",
                                "for each"},
    [QK_FAULT_RY_RELAXATION] = {"ry_relaxation", "relaxation in the Y rotation of", "is",
                                "for each"},
    [QK_FAULT_RZ_RELAXATION] = {"rz_relaxation", "relaxation in the Z rotation of", "is",
                                "for each"},
    [QK_FAULT_COUPLING] = {"coupling", "coupling of", "turns", "rad"},
    [QK_FAULT_COUPLING_GAIN] = {"coupling_gain", "coupling of", "turns", "of its angle"},
    [QK_FAULT_PHASE_A] = {"phase", "phase of", "moves by", "rad"},
    [QK_FAULT_PHASE_B] = {"phase", "phase of", "moves by", "rad"},
    [QK_FAULT_PAIR_DEPOLARIZING] = {"depolarizing", "depolarising of", "is", "for each gate"},
    [QK_FAULT_CROSSTALK] = {"angle", "crosstalk between", "is a ZZ rotation of", "rad"}};

static const qk_fault_model *model_of(const qk_comparison *c)
{
    return &c->diagnosis.findings.evidence.model;
}

/* Returns how many qubits a term is of. A phase is of one, and its partner comes second. */
static size_t qubits_of(size_t out[2], const qk_fault_term *term)
{
    out[0] = term->kind == QK_FAULT_PHASE_B ? term->b : term->a;
    out[1] = term->kind == QK_FAULT_PHASE_B ? term->a : term->b;
    return term->a == term->b || term->kind == QK_FAULT_PHASE_A || term->kind == QK_FAULT_PHASE_B
               ? 1
               : 2;
}

static void name_term(qk_buffer *out, const qk_fault_term *term)
{
    size_t qubits[2];
    if (qubits_of(qubits, term) == 2)
        qk_buffer_printf(out, "%s qubits %zu and %zu", WORDS[term->kind].subject, qubits[0],
                         qubits[1]);
    else
        qk_buffer_printf(out, "%s qubit %zu", WORDS[term->kind].subject, qubits[0]);
    if (qubits[0] != qubits[1] && qubits_of(qubits, term) == 1)
        qk_buffer_printf(out, " in each gate with qubit %zu", qubits[1]);
}

/* To the first digit of the error, and no less than the value's first. */
static int decimals_for(double value, double error)
{
    const double place =
        fmin(floor(log10(fmax(error, 1e-6))), floor(log10(fmax(fabs(value), 1e-6))));
    return (int)fmax(0, -place);
}

static void name_size(qk_buffer *out, const qk_comparison *c, qk_fault_kind kind,
                      const qk_cause *cause, bool signless)
{
    const bool angle = WORDS[kind].unit[0] == 'r';
    const double scale = angle ? 1 : 100, value = signless ? fabs(cause->value) : cause->value;
    const int decimals = decimals_for(scale * value, scale * cause->error);
    qk_buffer_printf(out, "%.*f \u00b1 %.*f%s %s", decimals, scale * value, decimals,
                     scale * cause->error, angle ? "" : "%", WORDS[kind].unit);
    if (qk_fault_type_of(kind)->cause == QK_CAUSE_RELAXATION)
        qk_buffer_puts(out, model_of(c)->device->bare ? " gate" : " \u00b5s");
    if (cause->calibrated > 0)
        qk_buffer_printf(out, " (calibration: %.2g%%)", 100 * cause->calibrated);
}

static bool is_listed(const qk_comparison *c, const qk_cause *cause, size_t qubit)
{
    const qk_findings *findings = &c->diagnosis.findings;
    if (!cause)
        return findings->misfits[qubit];
    if (cause->kind == QK_CAUSE_BIT_ORDER)
        return findings->order.sources[qubit] != qubit;
    return model_of(c)->first[qubit] != 0;
}

/* Those of a cause that has no one term or, for NULL, those that the model misfits. */
static void name_qubits(qk_buffer *out, const qk_comparison *c, const qk_cause *cause, size_t count)
{
    size_t named = 0;
    qk_buffer_printf(out, "qubit%s ", qk_plural(count));
    for (size_t q = 0; q < model_of(c)->device->qubit_count && named < MOST_LISTED; q++)
        if (is_listed(c, cause, q) && ++named)
            qk_buffer_printf(out, "%s%zu", named == 1 ? "" : named == count ? " and " : ", ", q);
    if (named < count)
        qk_buffer_printf(out, " and %zu more", count - named);
}

static void name_order(qk_buffer *out, const qk_comparison *c, const qk_cause *cause)
{
    const qk_bit_order *order = &c->diagnosis.findings.order;
    size_t first = 0;
    while (order->sources[first] == first)
        first++;
    qk_buffer_puts(out, "The bits of ");
    name_qubits(out, c, cause, order->moved);
    qk_buffer_printf(out, " are in a wrong order (qubit %zu has the bit of qubit %u)", first,
                     order->sources[first]);
}

static void name_drift(qk_buffer *out, const qk_comparison *c, const qk_cause *cause)
{
    const qk_diagnosis *d = &c->diagnosis;
    const qk_fault_term *term = &model_of(c)->terms[cause->term];
    size_t first = 0, last = 0;
    for (size_t i = 0; i < d->batch_count; i++)
        if (d->findings.estimate.drift.later >> d->batches[i].epoch & 1 &&
            d->batches[i].weight > 0) {
            first = first ? first : d->batches[i].number;
            last = d->batches[i].number;
        }
    qk_buffer_puts(out, "The ");
    name_term(out, term);
    qk_buffer_puts(out, " drifts: it differs by ");
    name_size(out, c, term->kind, cause, false);
    qk_buffer_printf(out, " in %s%s %zu", d->imports ? "import" : "job", first == last ? "" : "s",
                     first);
    if (last != first)
        qk_buffer_printf(out, " to %zu", last);
}

static void name_share(qk_buffer *out, double share)
{
    qk_buffer_printf(out, "%.0f%%", 100 * share);
}

size_t qk_comparison_causes(const qk_comparison *c)
{
    return qk_comparison_is_flagged(c) ? c->diagnosis.findings.cause_count : 0;
}

bool qk_cause_may_be_leakage(const qk_comparison *c, const qk_cause *cause)
{
    return cause->kind == QK_CAUSE_READOUT && cause->term != SIZE_MAX && !c->diagnosis.has_probes &&
           qk_fault_may_be_leakage(model_of(c), &c->diagnosis.findings.estimate, cause->term);
}

void qk_phrase_cause(qk_buffer *out, const qk_comparison *c, const qk_cause *cause)
{
    const qk_fault_term *terms = model_of(c)->terms;
    if (cause->kind == QK_CAUSE_BIT_ORDER) {
        name_order(out, c, cause);
    } else if (cause->kind == QK_CAUSE_DRIFT) {
        name_drift(out, c, cause);
    } else {
        const bool ordinary = cause->term == SIZE_MAX;
        const qk_fault_kind kind = ordinary ? cause->ordinary : terms[cause->term].kind;
        const bool turns = WORDS[kind].verb[0] == 't' && qk_fault_type_of(kind)->coherent;
        qk_buffer_puts(out, "The ");
        if (ordinary)
            qk_buffer_printf(out, "%s a typical %s", WORDS[kind].subject,
                             kind == QK_FAULT_PAIR_DEPOLARIZING ? "pair" : "qubit");
        else
            name_term(out, &terms[cause->term]);
        qk_buffer_printf(out, " %s ", WORDS[kind].verb);
        name_size(out, c, kind, cause, turns);
        qk_buffer_puts(out, !turns ? "" : cause->value > 0 ? " too far" : " too little");
        qk_buffer_puts(
            out, !ordinary && terms[cause->term].compensated != 0 ? ", after compensation" : "");
    }
    qk_buffer_puts(out, ": ");
    name_share(out, cause->share);
    qk_buffer_puts(out, " of the error.");
    for (size_t i = 0; i < cause->rival_count; i++) {
        qk_buffer_puts(out, i == 0                        ? " This run cannot tell it from the "
                            : i + 1 == cause->rival_count ? " or the "
                                                          : ", the ");
        name_term(out, &terms[cause->rivals[i]]);
        qk_buffer_puts(out, i + 1 == cause->rival_count ? "." : "");
    }
    if (qk_cause_may_be_leakage(c, cause))
        qk_buffer_puts(out, " Leakage, which is outside the error model, can look the same.");
}

void qk_phrase_explained(qk_buffer *out, const qk_comparison *c)
{
    const qk_findings *findings = &c->diagnosis.findings;
    if (!qk_comparison_is_flagged(c))
        return;
    if (!c->diagnosis.fitted) {
        qk_buffer_puts(out, "The causes cannot be sought, since these circuits entangle too many "
                            "qubits at once.");
        return;
    }
    if (findings->order.moved > 0) {
        qk_buffer_puts(out, "Nothing else can be diagnosed until the order is mended.");
        if (c->reader.record->imported)
            qk_buffer_puts(out, " Undo the import, and see `quark import --help`.");
        return;
    }
    if (findings->cause_count == 0)
        qk_buffer_puts(out, "No cause can be named. ");
    if (isnan(findings->explained)) {
        qk_buffer_puts(out, "Too few windows ran on each tile to judge the fit on others.");
    } else {
        qk_buffer_puts(out, "On windows that the fit did not see, ");
        name_share(out, 1 - findings->explained);
        qk_buffer_puts(out, " of the error beyond shot noise is unexplained.");
    }
    double unnamed = findings->explained;
    for (size_t i = 0; i < findings->cause_count; i++)
        unnamed -= findings->causes[i].share;
    if (unnamed > LEAST_UNNAMED)
        qk_buffer_printf(out, " The fit puts %.0f%% down to %s.", 100 * unnamed,
                         c->reader.record->compensated ? "errors that compensation did not cancel"
                                                       : "errors too small to name one by one");
    if (findings->misfit_count > 0) {
        qk_buffer_puts(out, " Something outside the error model, such as leakage, acts on ");
        name_qubits(out, c, NULL, findings->misfit_count);
        qk_buffer_puts(out, ".");
    }
}

void qk_phrase_probes(qk_buffer *out, const qk_comparison *c)
{
    const char *unit = qk_json_string_at(c->description->parsed, "unit");
    if (c->probes.circuits == 0)
        return;
    qk_buffer_printf(out,
                     "To tell such causes apart, `run --probes` adds %zu circuits of %zu shots",
                     c->probes.circuits, c->probes.shots);
    if (c->probes.price > 0 && unit)
        qk_buffer_printf(out, ", for about %.3g %.40s", c->probes.price, unit);
    qk_buffer_puts(out, ".");
}

void qk_phrase_remedy(qk_buffer *out, const qk_comparison *c, const qk_remedy *remedy)
{
    static const char save[] =
        "Save the fit with --save-device, and run again with it as --device and with";
    switch (remedy->kind) {
    case QK_REMEDY_MITIGATE:
        qk_buffer_printf(out, "--mitigate %s lowers", qk_mitigation_name(remedy->mitigation));
        break;
    case QK_REMEDY_COMPENSATE:
        qk_buffer_printf(out, "%s --compensate. If the device stays as it is, that should lower",
                         save);
        break;
    case QK_REMEDY_TILES:
        qk_buffer_printf(out, "%s --tiles %zu. Leaving out the worst tiles lowers", save,
                         remedy->tiles);
        break;
    case QK_REMEDY_CALIBRATE:
        qk_buffer_puts(out, "Run again with --calibrate, and read with --mitigate readout. Undoing "
                            "the measured readout error lowers");
        break;
    default:
        qk_buffer_printf(out, "%s; quadrupling %s would lower the RMS error by ",
                         c->verdict.consistent
                             ? "Shot noise is most of the error"
                             : "The flagged error is systematic, but shot noise is larger",
                         c->reader.record->scheme.circuits && !qk_bank_is_ladder(c->reader.bank)
                             ? "--circuits and --shots"
                             : "the shots");
    }
    if (remedy->kind != QK_REMEDY_SHOTS)
        qk_buffer_puts(out, " the RMS error of held-out windows by ");
    name_share(out, remedy->reduction);
    qk_buffer_puts(out, ".");
}

bool qk_comparison_readout(qk_readout_rates *out, const qk_comparison *c, size_t qubit)
{
    const qk_fault_model *model = model_of(c);
    const qk_fault_estimate *fit = &c->diagnosis.findings.estimate;
    const size_t both =
        fit->values ? qk_fault_find(model, QK_FAULT_FLIP_BOTH, qubit, qubit) : SIZE_MAX;
    if (both == SIZE_MAX || fit->regions.owners[both] == SIZE_MAX)
        return false;
    for (size_t bit = 0; bit < 2; bit++) {
        const size_t own =
            qk_fault_find(model, bit ? QK_FAULT_FLIP_1 : QK_FAULT_FLIP_0, qubit, qubit);
        out->measured[bit] = fit->unknowns[own].value + fit->unknowns[both].value;
        out->errors[bit] = hypot(fit->unknowns[own].error, fit->unknowns[both].error);
        out->calibrated[bit] = model->device->has_errors ? model->terms[own].calibrated : NAN;
    }
    return true;
}

/* Writes the sentence, or null if it is empty, and empties it. */
static void write_text(qk_json *json, const char *key, qk_buffer *text)
{
    qk_json_string(json, key, text->length ? qk_buffer_text(text) : NULL);
    json->text.failed |= text->failed;
    qk_buffer_free(text);
}

static void write_term(qk_json *json, const qk_fault_term *term)
{
    size_t qubits[2];
    const size_t count = qubits_of(qubits, term);
    qk_json_numbers(json, "qubits", (double[]){(double)qubits[0], (double)qubits[1]}, count);
    qk_json_string(json, "parameter", WORDS[term->kind].field);
}

static void write_qubits(qk_json *json, const char *key, const qk_comparison *c,
                         const qk_cause *cause)
{
    qk_json_array(json, key);
    for (size_t q = 0; c->diagnosis.fitted && q < model_of(c)->device->qubit_count; q++)
        if (is_listed(c, cause, q))
            qk_json_size(json, NULL, q);
    qk_json_array_end(json);
}

static void write_cause(qk_json *json, const qk_comparison *c, const qk_cause *cause)
{
    const qk_fault_term *terms = model_of(c)->terms;
    qk_buffer text = {0};
    qk_json_object(json, NULL);
    qk_json_string(json, "kind", qk_cause_name(cause->kind));
    if (cause->term == SIZE_MAX)
        write_qubits(json, "qubits", c, cause);
    else
        write_term(json, &terms[cause->term]);
    qk_json_number(json, "value", cause->value);
    qk_json_number(json, "error", cause->error);
    qk_json_number(json, "share", cause->share);
    qk_json_array(json, "alternatives");
    for (size_t i = 0; i < cause->rival_count; i++) {
        const qk_fault_term *rival = &terms[cause->rivals[i]];
        qk_json_object(json, NULL);
        qk_json_string(json, "kind", qk_cause_name(qk_fault_type_of(rival->kind)->cause));
        write_term(json, rival);
        qk_json_object_end(json);
    }
    qk_json_array_end(json);
    qk_phrase_cause(&text, c, cause);
    write_text(json, "text", &text);
    qk_json_object_end(json);
}

static void write_diagnosis(qk_json *json, const qk_comparison *c)
{
    const qk_findings *findings = &c->diagnosis.findings;
    qk_buffer text = {0};
    qk_json_object(json, "diagnosis");
    qk_json_number(json, "explained",
                   c->diagnosis.fitted && qk_comparison_is_flagged(c) ? findings->explained : NAN);
    qk_json_array(json, "causes");
    for (size_t i = 0; i < qk_comparison_causes(c); i++)
        write_cause(json, c, &findings->causes[i]);
    qk_json_array_end(json);
    write_qubits(json, "unexplained_qubits", c, NULL);
    qk_phrase_explained(&text, c);
    write_text(json, "text", &text);
    if (c->probes.circuits > 0) {
        qk_json_object(json, "probes");
        qk_json_size(json, "circuits", c->probes.circuits);
        qk_json_size(json, "shots", c->probes.shots);
        qk_json_number(json, "price", c->probes.price);
        qk_phrase_probes(&text, c);
        write_text(json, "text", &text);
        qk_json_object_end(json);
    }
    qk_json_array(json, "readout");
    qk_readout_rates rates;
    for (size_t q = 0; q < c->reader.physical; q++)
        if (qk_comparison_readout(&rates, c, q)) {
            qk_json_object(json, NULL);
            qk_json_size(json, "qubit", q);
            qk_json_numbers(json, "measured", rates.measured, 2);
            qk_json_numbers(json, "error", rates.errors, 2);
            qk_json_numbers(json, "calibrated", rates.calibrated, 2);
            qk_json_object_end(json);
        }
    qk_json_array_end(json);
    qk_json_object_end(json);
}

void qk_explanation_write(qk_json *json, const qk_comparison *c)
{
    static const char *const names[QK_REMEDY_KINDS] = {"mitigate", "compensate", "tiles",
                                                       "calibrate", "shots"};
    if (c->other.run)
        return;
    write_diagnosis(json, c);
    qk_json_array(json, "advice");
    for (const qk_remedy *remedy = c->remedies; remedy < c->remedies + c->remedy_count; remedy++) {
        qk_buffer text = {0};
        qk_json_object(json, NULL);
        qk_json_string(json, "remedy", names[remedy->kind]);
        qk_json_number(json, "reduction", remedy->reduction);
        qk_phrase_remedy(&text, c, remedy);
        write_text(json, "text", &text);
        qk_json_object_end(json);
    }
    qk_json_array_end(json);
    qk_json_array(json, "by_job");
    for (size_t i = 0; i < c->diagnosis.batch_count; i++) {
        const qk_run_batch *batch = &c->diagnosis.batches[i];
        if (batch->weight == 0)
            continue;
        qk_json_object(json, NULL);
        qk_json_size(json, c->diagnosis.imports ? "import" : "job", batch->number);
        qk_json_number(json, "rmse", sqrt(batch->error / batch->weight));
        qk_json_number(json, "expected_rmse", sqrt(batch->noise / batch->weight));
        qk_json_object_end(json);
    }
    qk_json_array_end(json);
}
