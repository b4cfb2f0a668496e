/* The central bodies. docs/dynamics.md gives the sources of their constants. */
#ifndef BK_ASTRO_BODIES_H
#define BK_ASTRO_BODIES_H

/* The planets have ERFA's numbers. */
typedef enum {
    BK_SUN,
    BK_MERCURY,
    BK_VENUS,
    BK_EARTH,
    BK_MARS,
    BK_JUPITER,
    BK_SATURN,
    BK_URANUS,
    BK_NEPTUNE,
    BK_MOON,
    BK_UNNAMED
} bk_body_id;

enum { BK_HIGHEST_ZONAL = 4 };

typedef struct {
    const char *name;
    bk_body_id id;
    double mu, radius;                  /* the radius is 0 where it is unknown */
    double zonal[BK_HIGHEST_ZONAL + 1]; /* J_n at [n] */
    double pole[2]; /* right ascension and declination of its frame's z axis, in degrees */
} bk_body;

const bk_body *bk_body_of(bk_body_id id);
/* In any case of letters. BK_UNNAMED where there is no such body. */
bk_body_id bk_body_find(const char *name);

/* Radians a second about the pole of its frame; 0 for the Sun and for a body with no name. */
double bk_body_spin(bk_body_id id);

/* The body itself, or for one with no name the body whose gravity is within 1% of its own. */
bk_body_id bk_body_like(const bk_body *body);

/* The body's frame has its x axis at the ascending node of its xy plane on the ICRF equator. */
void bk_body_from_icrf(const bk_body *body, double vector[3]);
void bk_body_to_icrf(const bk_body *body, double vector[3]);

#endif
