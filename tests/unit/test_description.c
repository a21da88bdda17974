/* What the reader makes of model files, and what it says about mistakes. */
#include "support.h"

#include "base/text.h"
#include "equations/description.h"
#include "input/value_columns.h"

static struct spk_description model;

/* The values of the leaves. Parameters have their defaults. */
static const double X[] = {-57.5, 0.3, 0.6, 0.2, 4, 7}, XI[] = {0.7, -1.1}, PRE[] = {0.25, 8},
                    RANDOM[] = {0.4, 0.9, -1.3}, T = 3, WEIGHT = -1.5;

static double value_of_leaf(void *self, enum spk_node_kind kind, int index)
{
    (void)self;
    return kind == SPK_NODE_VARIABLE    ? X[index]
           : kind == SPK_NODE_PARAMETER ? model.parameters[index].value
           : kind == SPK_NODE_NOISE     ? XI[index]
           : kind == SPK_NODE_CARRIED   ? PRE[index]
           : kind == SPK_NODE_TIME      ? T
           : kind == SPK_NODE_WEIGHT    ? WEIGHT
                                        : RANDOM[index];
}

static double value_of(spk_node node)
{
    double *values = spk_alloc((size_t)model.graph.count, sizeof *values);
    spk_nodes_evaluate(&model.graph, value_of_leaf, NULL, values);
    double value = values[node];
    free(values);
    return value;
}

#define assert_value(node, wanted)                                                                 \
    assert_close(value_of(node), wanted, 1e-13 * (1 + fabs((double)(wanted))))

static enum spk_status parse(const char *text)
{
    spk_description_free(&model);
    return spk_description_parse(&model, text, "my.model");
}

static void read_text(const char *text)
{
    if (parse(text) != SPK_OK)
        fail_msg("%s", spk_message());
}

static void read_shipped(const char *name)
{
    const struct spk_shipped_model *shipped = spk_shipped_models;
    while (shipped->name && strcmp(shipped->name, name) != 0)
        shipped++;
    assert_non_null(shipped->name);
    read_text(shipped->text);
}

#define assert_rates(...) check_rates((double[]){__VA_ARGS__}, SPK_COUNT(((double[]){__VA_ARGS__})))

static void check_rates(const double *wanted, int count)
{
    assert_int_equal(model.variable_count, count);
    for (int v = 0; v < count; v++)
        assert_value(model.variables[v].rate, wanted[v]);
}

static void expressions_follow_pythons_rules(void **state)
{
    (void)state;
    const double v = X[0], x = X[1];
    const struct {
        const char *text;
        double value;
    } cases[] = {
        {"1e-3 + .5 + 5. + 2.E+1 + 1.5e1 + 007", 47.501},
        {"1 - 2 - v", -1 - v},
        {"8 / x / 2", 4 / x},
        {"8 / x * 2", 16 / x},
        {"1 / 2", 0.5},
        {"2 + 3 * (v - 1)", 3 * v - 1},
        {"-x**2", -x * x},
        {"(-x)**2", x * x},
        {"-2**2", -4},
        {"2**3**2", 512},
        {"2**-x", pow(2, -x)},
        {"2**-x**2 * 3", 3 * pow(2, -x * x)},
        {"v**-3", 1 / (v * v * v)},
        {"v**a", v * v},
        {"x**0.5 + x**1.5", 1.3 * sqrt(x)},
        {"3 * - - + -v", -3 * v},
        {"x - -v", x + v},
        {"x \xE2\x80\x93 v", x - v},
        {"\xE2\x88\x92v\xC2\xA0* 2", -2 * v},
        {"exp(x) + log (x) * sqrt(x)", exp(x) + log(x) * sqrt(x)},
        {"sin(pi * t / 7) / cos(v) - tanh(x)**2", sin(M_PI * T / 7) / cos(v) - pow(tanh(x), 2)},
        {"exprel(x) + exprel(0)", expm1(x) / x + 1},
        {"(v + a * xi) / 4 + sin(t) * xi_b - xi", v / 4 - XI[0] / 2 + sin(T) * XI[1]},
        {"v +\n x # more\n\n * 2 \\\n - (1\n)", v + 2 * x - 1},
    };
    for (int c = 0; c < SPK_COUNT(cases); c++) {
        char *text =
            spk_format("[equations]\ndv/dt = %s\ndx/dt = 0\n[parameters]\na = 2", cases[c].text);
        read_text(text);
        assert_value(model.variables[0].rate, cases[c].value);
        free(text);
    }
}

static const char WHOLE[] =
    "# Sections and definitions come in any order.\r\n"
    "[start]\r\nv = rand() - rand()\r\nw = twice + randn()\r\n"
    "[scale]\nw = 3 * V\n"
    "[synapse fast]\nv += weight * w_pre\n"
    "[Synapse slow]\nw -= foreign_pre * weight * twice\n"
    "[synapse none]\n"
    "[reset]\rv = V; w *= twice;\rw /= 4\r"
    "[ Equations ]\n\tdv / dt\t= more - w\t( unless refractory )\n"
    "more = twice + 1\ntwice = 2 * v\ndw/dt=V\ndz/dt = 0\n"
    "[spike]\nrefractory = V / 2\nthreshold = ((w) <= (more - t))\n"
    "[parameters]\nV = 2 * (1 + 4)  # the case of names matters\ntiny = -1e-400";

static void sections_say_what_they_mean(void **state)
{
    (void)state;
    const double v = X[0], w = X[1];
    read_text(WHOLE);
    assert_string_equal(model.text, WHOLE);
    assert_rates(2 * v + 1 - w, 10, 0);
    const struct spk_described_variable *variables = model.variables;
    assert_true(variables[0].held && !variables[1].held);
    assert_value(variables[0].start, RANDOM[0] - RANDOM[1]);
    assert_value(variables[1].start, 2 * (RANDOM[0] - RANDOM[1]) + RANDOM[2]);
    assert_true(spk_node_has(&model.graph, variables[1].start, SPK_NODE_NORMAL) &&
                !spk_node_has(&model.graph, variables[0].start, SPK_NODE_NORMAL));
    assert_value(variables[2].start, 0);
    assert_value(variables[0].scale, 1);
    assert_value(variables[1].scale, 30);
    assert_value(model.threshold, 2 * v + 1 - T - w);
    assert_value(model.refractory, 5);

    const double reset[] = {10, w * 2 * v, w / 4};
    assert_int_equal(model.reset.count, SPK_COUNT(reset));
    for (int s = 0; s < SPK_COUNT(reset); s++) {
        assert_int_equal(model.reset.items[s].variable, s > 0);
        assert_value(model.reset.items[s].value, reset[s]);
    }
    const struct spk_statements *synapses = model.synapses;
    assert_true(model.synapse_count == 3 && model.carried_count == 2 && synapses[2].count == 0);
    assert_string_equal(synapses[1].name, "slow");
    assert_string_equal(model.carried[1], "foreign");
    assert_true(synapses[0].carried == 1 && synapses[1].carried == 2 && !synapses[2].carried);
    assert_value(synapses[0].items[0].value, v + WEIGHT * PRE[0]);
    assert_value(synapses[1].items[0].value, w - PRE[1] * WEIGHT * 2 * v);
    assert_value(spk_description_find(&model, "more"), 2 * v + 1);
    assert_int_equal(spk_description_find(&model, "V"), -1);

    read_text("[equations]\ndv/dt = -v");
    assert_true(model.threshold == -1 && model.refractory == SPK_ZERO);
}

/* The rates of the gates are written as the papers have them. */
static void shipped_models_have_their_equations(void **state)
{
    (void)state;
    const double v = X[0], a = X[1], b = X[2], c = X[3], s = v + 63;
    read_shipped("cuba");
    assert_rates((a + b - (v + 49)) / 20, -a / 5, -b / 10);
    assert_value(model.threshold, v + 50);
    read_shipped("coba");
    assert_rates((-10 * (v + 60) - a * v - b * (v + 80) + 200) / 200, -a / 5, -b / 10);
    assert_value(model.synapses[1].items[0].value, b + fabs(WEIGHT));
    read_shipped("adex");
    assert_rates((-30 * (v + 70.6) + 60 * exp((v + 50.4) / 2) - a - b * v - c * (v + 80) + 800) /
                     281,
                 (4 * (v + 70.6) - a) / 144, -b / 5, -c / 10);
    read_shipped("izhikevich");
    assert_rates(0.04 * v * v + 5 * v + 150 - a, 0.02 * (0.2 * v - a));
    read_shipped("traub");
    assert_rates((-10 * (v + 60) - 2e4 * pow(a, 3) * b * (v - 50) - 6e3 * pow(c, 4) * (v + 90) -
                  X[4] * v - X[5] * (v + 80)) /
                     200,
                 0.32 * (13 - s) / expm1((13 - s) / 4) * (1 - a) -
                     0.28 * (s - 40) / expm1((s - 40) / 5) * a,
                 0.128 * exp((17 - s) / 18) * (1 - b) - 4 * b / (1 + exp((40 - s) / 5)),
                 0.032 * (15 - s) / expm1((15 - s) / 5) * (1 - c) - 0.5 * exp((10 - s) / 40) * c,
                 -X[4] / 5, -X[5] / 10);
    read_shipped("tsodyks");
    assert_rates((20 + a - v) / 20, -a / 3, (1 - b) / 200, -c / 50);
    assert_value(model.reset.items[1].value, b * (1 - c) * 0.7);
    assert_value(model.synapses[1].items[0].value, a + WEIGHT * PRE[0]);
    read_shipped("alpha");
    assert_rates((-25 * (v + 70) + a + 400) / 250, (b - a) / 0.325, -b / 0.325);
    assert_value(model.synapses[0].items[0].value, b + M_E * WEIGHT);
    read_shipped("eif");
    assert_rates((-(v + 65) + 3.48 * exp((v + 59.9) / 3.48)) / 10 + (a + b + 30) / 100, -a / 5,
                 -b / 10);
    read_shipped("glif");
    assert_rates((-9.43 * (v + 78.85) + a + b + c + 350) / 58.72, -0.003 * a, -0.1 * b, -c / 2);
    assert_value(model.reset.items[2].value, b * exp(-0.375) - 198.94);
}

/* Line 0 stands for the whole file. */
static void check_refusal(const char *text, int line, const char *cause)
{
    char *place = line ? spk_format("my.model:%d: ", line) : spk_format("my.model: ");
    spk_set_message("accepted");
    if (parse(text) != SPK_BAD_INPUT || strncmp(spk_message(), place, strlen(place)) != 0 ||
        !strstr(spk_message(), cause))
        fail_msg("%.300s\nwanted: %s%s\ngot: %s", text, place, cause, spk_message());
    free(place);
}

/* These end on lines 4 and 6. */
#define PLAIN "[parameters]\ntau = 10\n[equations]\ndv/dt = -v / tau\n"
#define FIRING PLAIN "[spike]\nthreshold = v > 1\n"

static const char *const BAD_RATES[][2] = {
    {"tua", "unknown name 'tua'; the nearest known one is 'tau'"},
    {"V", "the nearest known one is 'v'"},
    {"v_post", "so write 'v'"},
    {"abs(v)", "abs() has a corner"},
    {"clip(v, 0, 1)", "clip() has a corner"},
    {"floor(v)", "floor() has a corner"},
    {"int(v > 0)", "int() has a corner"},
    {"sign(v)", "sign() has a corner"},
    {"min(v, 0)", "min() has a corner"},
    {"max(v, 0)", "max() has a corner"},
    {"v % 2", "'%' has a corner"},
    {"v // 2", "'//' has a corner"},
    {"2 * (v > 0)", "a comparison within an expression"},
    {"v and w", "'and' has a corner"},
    {"not v", "'not' has a corner"},
    {"not (v)", "'not' has a corner"},
    {"1 if v else 0", "'if' has a corner"},
    {"v == 1", "true for an instant"},
    {"v != 1", "false for an instant"},
    {"v^2", "write **"},
    {"-w : volt", "Leave out ': volt'"},
    {"5*mV", "'mV' is not defined, and model files have no units"},
    {"10 ms", "10*ms is 10"},
    {"10ms", "10*ms is 10"},
    {"'v'", "leave out quotes"},
    {"\"v\"", "leave out quotes"},
    {"np.exp(v)", "leave out 'np.'"},
    {"cosh(v)", "write (exp(x) + exp(-x)) / 2"},
    {"erf(v)", "unknown function 'erf'"},
    {"exp", "needs parentheses"},
    {"tau(1 - v)", "'tau' is no function"},
    {"2 v", "an operator is missing between '2' and 'v'"},
    {"2(v)", "between '2' and '('"},
    {"0,5", "decimal point"},
    {"exp(v, 2)", "one argument"},
    {"1.2.3", "between '1.2' and '.3'"},
    {"(v + 1\nx = 2", "a '(' is not closed"},
    {"v)", "this ')' has no '('"},
    {"v[0]", "'[' has no meaning"},
    {"v *\nx = 2", "a value is missing after '*'"},
    {"", "a value is missing after '='"},
    {"v * / 2", "between '*' and '/'"},
    {"v = 2", "a second '='"},
    {"\xCF\x84", "'\xCF\x84' (U+03C4) has no meaning"},
    {"v \x01", "control character 1"},
    {"v \\ 2", "'\\' (U+005C) has no meaning"},
    {"1 ; -2", "a comment starts with #"},
    {"-w (unless refactory)", "write (unless refractory)"},
    {"1e999", "1e999 is too large"},
    {"v / 0", "is infinite"},
    {"v / (tau - tau)", "is infinite"},
    {"0 * exp(1000)", "is infinite"},
    {"log(0)", "is infinite"},
    {"0 / 0", "not a number"},
    {"(-8)**(1 / 3)", "not a number"},
    {"v * xi", "noise may only be added"},
    {"(1 + xi) / v", "only be added"},
    {"xi**2", "only be added"},
    {"xi * xi_a", "only be added"},
    {"exp(xi)", "only be added"},
    {"1 / xi", "only be added"},
    {"2**xi", "only be added"},
    {"s * w\ns = tau * xi", "only be added"},
    {"weight", "for use in [synapse NAME]"},
    {"v_pre", "for use in [synapse NAME]"},
    {"rand()", "for use in [start]"},
    {"randn(3)", "takes no argument"},
};

static void mistakes_in_an_expression(void **state)
{
    (void)state;
    for (int c = 0; c < SPK_COUNT(BAD_RATES); c++) {
        char *text = spk_format(PLAIN "dw/dt = %s", BAD_RATES[c][0]);
        check_refusal(text, 5, BAD_RATES[c][1]);
        free(text);
    }
}

static const struct {
    const char *text;
    int line;
    const char *cause;
} MISTAKES[] = {
    {"", 0, "no variable"},
    {"[equations]\na = 1", 0, "no variable"},
    {"# a neuron\r\n\r\ndv/dt = 1", 3, "a heading, such as [equations], must come before"},
    {PLAIN "[resets]", 5, "unknown section [resets]"},
    {PLAIN "[", 5, "a heading ends with ']'"},
    {PLAIN "[start] v = 1", 5, "a line of its own"},
    {PLAIN "[start now]", 5, "[start] takes no name"},
    {PLAIN "[equations]", 5, "[equations] is on line 3 already"},
    {PLAIN "[synapse gaba-a]", 5, "one word"},
    {PLAIN "[synapse a]\n[synapse a]", 6, "there is a synapse 'a' already"},
    {PLAIN "; dw/dt = 1", 5, "a comment starts with #"},
    {PLAIN "tau * dw/dt = -w", 5, "with nothing else on the left side"},
    {PLAIN "w += 1", 5, "write '=' in [equations]"},
    {PLAIN "w 1", 5, "this line has no '='"},
    {PLAIN "dw/dt = 1 +\n\n  tua", 7, "unknown name 'tua'"},
    {PLAIN "w = 1 (unless refractory)", 5, "belongs after a rate"},
    {PLAIN "a = c\nb = 2 * c\nc = d + v\nd = b", 7, "in a circle: c -> d -> b -> c"},
    {PLAIN "a = a + 1", 5, "in a circle: a -> a"},
    {PLAIN "dv/dt = 1", 5, "'v' is a variable already, on line 4"},
    {PLAIN "tau = 1", 5, "'tau' is a parameter already, on line 2"},
    {PLAIN "dt/dt = 1", 5, "'t' has a meaning of its own"},
    {PLAIN "exp = 1", 5, "a meaning of its own"},
    {PLAIN "weight = 1", 5, "a meaning of its own"},
    {PLAIN "xi_a = 1", 5, "a meaning of its own"},
    {PLAIN "a_pre = 1", 5, "a meaning of its own"},
    {PLAIN "dneuron/dt = 1", 5, "tables use a column 'neuron'"},
    {"[parameters]\nName = 1", 2, "tables use a column 'name'"},
    {"[parameters]\na = 1\nb = 2 * a\n[equations]\ndv/dt = 1", 3, "a default is made of numbers"},
    {PLAIN "dw/dt = 1 (unless refractory)", 5, "(unless refractory) needs a threshold"},
    {PLAIN "[reset]\nv = 0", 6, "a reset needs a threshold"},
    {PLAIN "[spike]\nrefractory = 2", 5, "[spike] needs a line 'threshold"},
    {PLAIN "[spike]\nrepeat = 1", 6, "'repeat' is yes or no"},
    {PLAIN "[spike]\nv > 1", 6, "write 'threshold = v > ...'"},
    {PLAIN "[spike]\nthreshold = -50", 6, "the threshold is a comparison"},
    {PLAIN "[spike]\nthreshold = 0 < v < 1", 6, "a single one"},
    {PLAIN "[spike]\nthreshold = v > 0 or v < -1", 6, "'or' has a corner"},
    {PLAIN "[spike]\nthreshold = tau > 1", 6, "depends on no variable"},
    {PLAIN "[spike]\nthreshold = v > xi", 6, "'xi' is noise, which is for rates"},
    {FIRING "threshold = v > 2", 7, "'threshold' is set on line 6 already"},
    {FIRING "reset = 0", 7, "[reset] is a section"},
    {FIRING "refractory = v", 7, "may use parameters only"},
    {FIRING "refractory = -1", 7, "is negative"},
    {FIRING "[reset]\ntau = 0", 8, "'tau' is a parameter, and only a variable can be set"},
    {FIRING "[reset]\nu = 0", 8, "unknown variable 'u'; the nearest known one is 'v'"},
    {FIRING "[reset]\ndv/dt = 0", 8, "dv/dt belongs in [equations]"},
    {FIRING "[reset]\nv + 1 = 0", 8, "write 'name = ...' in [reset]"},
    {FIRING "[reset]\nv = weight", 8, "for use in [synapse NAME]"},
    {FIRING "[reset]\nv /= 0", 8, "is infinite"},
    {PLAIN "s = v\n[synapse]\ns += 1", 7, "'s' is a subexpression, and only a variable"},
    {PLAIN "s = xi\n[synapse]\nv += s", 7, "'s' depends on noise"},
    {PLAIN "s = xi\n[synapse]\nv += s_pre", 7, "a spike cannot carry"},
    {PLAIN "[synapse]\nv += tau_pre", 6, "'tau' is a parameter, but the X of X_pre"},
    {PLAIN "[synapse]\nv_pre = 0", 6, "can only be read"},
    {PLAIN "dw/dt = 0\n[start]\nv = w\nw = 1", 7, "needs the start of 'w'"},
    {PLAIN "dw/dt = 0\n[start]\nv = 0\nw = 1 / v", 8, "is infinite"},
    {PLAIN "[start]\nv = 1\nv = 2", 7, "'v' is set on line 6 already"},
    {PLAIN "[start]\nv = t", 6, "'t' is the time"},
    {PLAIN "[scale]\nv = v", 6, "[scale] may use parameters only"},
    {PLAIN "[scale]\nv = 0", 6, "must be above 0"},
};

static void mistakes_in_a_file(void **state)
{
    (void)state;
    for (int c = 0; c < SPK_COUNT(MISTAKES); c++)
        check_refusal(MISTAKES[c].text, MISTAKES[c].line, MISTAKES[c].cause);
}

static void no_parameter_can_take_a_column_that_applies_to_it(void **state)
{
    (void)state;
    struct spk_value_columns columns;
    spk_value_columns_list(&columns, spk_keys(), false,
                           (const char *[]){"neuron", "population", "model", "synapse", NULL});
    for (const char **name = columns.names; *name; name++) {
        char *text = spk_format("[parameters]\n%s = 1", *name);
        int c = (int)(name - columns.names);
        bool is_free = c < columns.count && columns.items[c].key->audience == SPK_FOR_BUILT_IN;
        if (!is_free && strcmp(*name, "current") != 0)
            check_refusal(text, 2, "tables use a column");
        free(text);
    }
}

/* In the piece, @ stands for its number, and $ for the next one's. */
static char *repeat(const char *head, const char *piece, int count, const char *tail)
{
    struct spk_text text = {0};
    spk_text_add(&text, "%s", head);
    for (int i = 0; i < count; i++)
        for (const char *at = piece; *at; at++)
            if (*at == '@' || *at == '$')
                spk_text_add(&text, "%d", i + (*at == '$'));
            else
                spk_text_add(&text, "%c", *at);
    spk_text_add(&text, "%s", tail);
    return text.data;
}

static void limits_are_as_stated(void **state)
{
    (void)state;
    static const struct {
        const char *head, *piece, *tail;
        int most, line;
        const char *cause;
    } cases[] = {
        {"[equations]\n", "dx@/dt = 1\n", "", 32, 34, "at most 32 variables"},
        {"[equations]\ndv/dt = 1\n[parameters]\n", "p@ = 1\n", "", 64, 68, "at most 64 parameters"},
        {PLAIN, "s@ = v\n", "", 1000, 1005, "at most 1000 subexpressions"},
        {PLAIN, "[synapse s@]\n", "", 32, 37, "at most 32 kinds of synapse"},
        {PLAIN "dw/dt = 0", " + xi_@", "", 8, 5, "at most 8 noises"},
        {PLAIN "[synapse]\n", "v += x@_pre\n", "", 4, 10, "at most 4 values X_pre"},
        {FIRING "[reset]\n", "v += 1\n", "", 64, 72, "at most 64 statements"},
        {PLAIN "a = v", "**1", "", 100, 5, "at most 100 deep"},
        {PLAIN, "a", " = 1", 64, 5, "longer than 64 characters"},
        {"[equations]\ndv/dt = 0", " + v", "", 4998, 2, "at most 5000 different"},
        {"[equations]\ndv/dt = ", "-", "1", 100000 - 21, 0, "at most 100000 bytes"},
    };
    for (int c = 0; c < SPK_COUNT(cases); c++) {
        char *fits = repeat(cases[c].head, cases[c].piece, cases[c].most, cases[c].tail),
             *over = repeat(cases[c].head, cases[c].piece, cases[c].most + 1, cases[c].tail);
        read_text(fits);
        check_refusal(over, cases[c].line, cases[c].cause);
        free(fits);
        free(over);
    }
}

static void long_chains_end_well(void **state)
{
    (void)state;
    char *texts[] = {repeat(PLAIN, "s@ = (s$ + s$) / 2\n", 999, "s999 = v"),
                     repeat(PLAIN, "s@ = s$\n", 999, "s999 = s0"),
                     repeat(PLAIN "a = ", "(", 90000, "v"),
                     repeat(PLAIN "[start]\nv = 1\n[spike]\nthreshold = ", "exp(", 20000, "v"),
                     repeat("[equations]\ndv/dt = 0\ndw/dt = 0\ns = 0", " + v", 3000,
                            "\n[start]\nv = rand()\nw = s")};
    read_text(texts[0]);
    assert_value(spk_description_find(&model, "s0"), X[0]);
    check_refusal(texts[1], 5, "s9 -> ... -> s999 -> s0");
    check_refusal(texts[2], 5, "at most 100 deep");
    check_refusal(texts[3], 8, "at most 100 deep");
    check_refusal(texts[4], 7, "at most 5000 different");
    for (int t = 0; t < SPK_COUNT(texts); t++)
        free(texts[t]);
}

TESTS(cmocka_unit_test(expressions_follow_pythons_rules),
      cmocka_unit_test(sections_say_what_they_mean),
      cmocka_unit_test(shipped_models_have_their_equations),
      cmocka_unit_test(mistakes_in_an_expression), cmocka_unit_test(mistakes_in_a_file),
      cmocka_unit_test(no_parameter_can_take_a_column_that_applies_to_it),
      cmocka_unit_test(limits_are_as_stated), cmocka_unit_test(long_chains_end_well))
