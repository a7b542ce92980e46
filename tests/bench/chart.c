#include "bench/chart.h"

#include <math.h>
#include <stdlib.h>

#define WIDTH 780
#define LEFT 70.0
#define RIGHT 620.0
#define HEADER 40
#define PANEL 320
#define PLOT 265.0

/* Okabe and Ito's colours, which the colour-blind can tell apart. */
static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#000000", "#999999"};

static double part_of(const struct axis *axis, double value)
{
    double part = axis->step > 0 ? (value - axis->low) / (axis->high - axis->low)
                                 : log(value / axis->low) / log(axis->high / axis->low);
    return clamp(part, 0, 1);
}

static struct point place(const struct chart *c, struct point p)
{
    return (struct point){LEFT + (RIGHT - LEFT) * part_of(&c->x, p.x),
                          c->top + PLOT * (1 - part_of(&c->y, p.y))};
}

static double frame_pos(const struct axis *axis, unsigned index)
{
    static const double steps[] = {1, 2, 5};
    unsigned decade = index / 3;
    return axis->step > 0 ? axis->low + index * axis->step
                          : axis->low * steps[index % 3] * pow(10, decade);
}

static void text(const struct chart *c, struct point at, const char *anchor, const char *colour,
                 const char *words)
{
    fprintf(c->out, "<text x='%.0f' y='%.0f' text-anchor='%s' fill='%s'>%s</text>\n", at.x, at.y,
            anchor, colour, words);
}

static void draw_grid(const struct chart *c, const struct axis *axis)
{
    bool upright = axis == &c->x;
    for (unsigned i = 0; frame_pos(axis, i) <= axis->high; i++) {
        char label[24];
        struct point at = place(c, upright ? (struct point){frame_pos(axis, i), c->y.low}
                                           : (struct point){c->x.low, frame_pos(axis, i)});
        snprintf(label, sizeof label, "%g", frame_pos(axis, i));
        fprintf(c->out, "<path d='M%.0f %.0f%c%.0f' stroke='#ddd'/>", at.x, at.y,
                upright ? 'V' : 'H', upright ? c->top : RIGHT);
        text(c, upright ? (struct point){at.x, at.y + 16} : (struct point){at.x - 6, at.y + 4},
             upright ? "middle" : "end", "#333", label);
    }
}

void chart_open(struct chart *c, const char *folder, const char *name, const char *title,
                unsigned panels)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    *c = (struct chart){.out = fopen(path, "we"), .top = HEADER - PANEL};
    if (!c->out) {
        perror(path);
        exit(1);
    }
    fprintf(c->out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%u' "
            "font-family='sans-serif' font-size='12'>\n"
            "<rect width='100%%' height='100%%' fill='white'/>\n<text x='%.0f' y='22' "
            "font-size='15'>%s</text>\n",
            WIDTH, HEADER + panels * PANEL, LEFT, title);
}

void chart_close(struct chart *c)
{
    fputs("</svg>\n", c->out);
    if (fclose(c->out)) {
        perror("chart");
        exit(1);
    }
}

void chart_panel(struct chart *c, struct axis x, struct axis y)
{
    *c = (struct chart){c->out, x, y, c->top + PANEL, 0};
    draw_grid(c, &c->x);
    draw_grid(c, &c->y);
    text(c, (struct point){(LEFT + RIGHT) / 2, c->top + PLOT + 36}, "middle", "#333", x.title);
    fprintf(c->out,
            "<text transform='translate(20 %.0f) rotate(-90)' text-anchor='middle' "
            "fill='#333'>%s</text>\n",
            c->top + PLOT / 2, y.title);
}

void chart_line(struct chart *c, const char *label, const struct point *points, size_t count)
{
    const char *colour = colours[c->lines++ % COUNT(colours)];
    fprintf(c->out, "<polyline fill='none' stroke='%s' stroke-width='1.8' points='", colour);
    for (size_t i = 0; i < count; i++)
        fprintf(c->out, "%.1f,%.1f ", place(c, points[i]).x, place(c, points[i]).y);
    fputs("'/>\n", c->out);
    text(c, (struct point){RIGHT + 12, c->top + 18 * c->lines}, "start", colour, label);
}

void chart_dot(const struct chart *c, const char *label, struct point at, unsigned colour)
{
    at = place(c, at);
    fprintf(c->out, "<circle cx='%.1f' cy='%.1f' r='%.1f' fill='%s'/>\n", at.x, at.y,
            label ? 4.5 : 2, colours[colour]);
    if (label)
        text(c, (struct point){at.x + 7, at.y + 4}, "start", colours[colour], label);
}
