/* A report as JSON, as CSV and in words. */
#ifndef SPK_RUN_WRITERS_SUMMARY_H
#define SPK_RUN_WRITERS_SUMMARY_H

#include "io/json.h"
#include "run/report/report.h"

/* Of summary.json and the files beside it. */
enum {
    SPK_RESULTS_FORMAT = 1
};

/* The texts of summary.json and spectrum.csv, and the summary for people. The caller frees them. */
char *spk_report_json(const struct spk_report *report);
char *spk_report_csv(const struct spk_report *report);
char *spk_report_prose(const struct spk_report *report);

json_t *spk_seconds_json(const struct spk_seconds *seconds);

#endif
