#include "learn/model/forecasting.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "base/number.h"

void qk_seasons_add(qk_seasons *seasons, double length)
{
    size_t at = seasons->count++;
    for (; at > 0 && seasons->lengths[at - 1] > length; at--)
        seasons->lengths[at] = seasons->lengths[at - 1];
    seasons->lengths[at] = length;
}

static bool add_valid_season(qk_seasons *seasons, double length)
{
    bool valid = length >= 2 && length <= QK_LONGEST_SEASON && seasons->count < QK_MOST_SEASONS;
    for (size_t s = 0; s < seasons->count; s++)
        valid = valid && seasons->lengths[s] != length;
    if (valid)
        qk_seasons_add(seasons, length);
    return valid;
}

quark_status qk_seasons_parse(qk_seasons *out, const char *text, quark_error *error)
{
    *out = (qk_seasons){0};
    if (strcmp(text, "none") == 0 || strcmp(text, "1") == 0)
        return QUARK_OK;
    for (const char *at = text;; at++) {
        const double length = qk_number_parse(at + strspn(at, " "), &at);
        at += strspn(at, " ");
        if ((*at && *at != ',') || !add_valid_season(out, length))
            return qk_bad_input(error,
                                "--season is \"%.60s\"; give up to %d different numbers of rows, "
                                "from 2 to %s, such as 24,168; or none",
                                text, QK_MOST_SEASONS, qk_grouped(QK_LONGEST_SEASON).text);
        if (!*at)
            return QUARK_OK;
    }
}

void qk_seasons_phrase(qk_buffer *words, const qk_seasons *seasons)
{
    for (size_t s = 0; s < seasons->count; s++) {
        const char *separator = s + 1 < seasons->count ? ", " : " and ";
        qk_buffer_printf(words, "%s%.5g", s ? separator : "", seasons->lengths[s]);
    }
    qk_buffer_puts(words, " rows");
}

quark_status qk_bounds_check(double floor, double ceiling, quark_error *error)
{
    if (isfinite(floor) && isfinite(ceiling) && floor >= ceiling)
        return qk_bad_input(error,
                            "--floor is %g and --ceiling is %g; give a floor below the ceiling",
                            floor, ceiling);
    return QUARK_OK;
}

static void write_bound(qk_json *json, const char *key, double bound)
{
    if (isinf(bound))
        qk_json_string(json, key, "none");
    else
        qk_json_number(json, key, bound);
}

void qk_forecasting_write(qk_json *json, const qk_forecasting *forecasting)
{
    if (!forecasting->combined)
        return;
    qk_json_numbers(json, "seasons", forecasting->seasons.lengths, forecasting->seasons.count);
    qk_json_bool(json, "seasons_given", forecasting->seasons_given);
    write_bound(json, "floor", forecasting->floor);
    write_bound(json, "ceiling", forecasting->ceiling);
    qk_json_bool(json, "keep_outliers", forecasting->keep_outliers);
}

static double read_bound(const cJSON *forecast, const char *key)
{
    return qk_json_string_at(forecast, key) ? INFINITY : qk_json_number_at(forecast, key);
}

quark_status qk_forecasting_parse(qk_forecasting *out, const cJSON *forecast, quark_error *error)
{
    const cJSON *seasons = qk_json_at(forecast, "seasons"), *season;
    *out = (qk_forecasting){.combined = seasons != NULL,
                            .keep_outliers = cJSON_IsTrue(qk_json_at(forecast, "keep_outliers")),
                            .seasons_given = cJSON_IsTrue(qk_json_at(forecast, "seasons_given")),
                            .floor = read_bound(forecast, "floor"),
                            .ceiling = read_bound(forecast, "ceiling")};
    bool valid = !seasons || cJSON_IsArray(seasons);
    cJSON_ArrayForEach (season, seasons) {
        valid = valid && add_valid_season(&out->seasons, cJSON_GetNumberValue(season));
    }
    if (!valid)
        return qk_bad_input(
            error, "\"forecast.seasons\" must list up to %d different numbers from 2 to %d",
            QK_MOST_SEASONS, QK_LONGEST_SEASON);
    return qk_bounds_check(out->floor, out->ceiling, error);
}
