"""Writes invented bodies as each source writes its own. It shares no code with the readers."""

import json
import math
import random
from datetime import date, timedelta

from arpsolve.astro.elements import Body

KM = 149_597_870.7
STARS = "*" * 79


def invented(count, seed=0):
    """Each passes perihelion at a time of four decimals, which every format can hold."""
    draw = random.Random(seed).uniform
    for k in range(count):
        q, e, epoch = round(draw(0.6, 2.5), 6), round(draw(0.05, 0.7), 6), 60_000 + k % 5000
        a, days = q / (1 - e), round(draw(10, 150), 4)
        angles = [round(draw(7, most), 4) for most in (60, 350, 350)]
        yield Body(f"{k + 11}P/Rock {k}", epoch, a, e, *angles, motion(a) * days)


def motion(a):
    return 0.9856076686 / a**1.5


def perihelion(body):
    return round(body.epoch_mjd - body.ma / motion(body.a), 4)


def calendar(mjd):
    day = date(1858, 11, 17) + timedelta(days=math.floor(mjd))
    return day.year, day.month, round(day.day + mjd % 1, 4)


def horizons(
    bodies, table="text", km=False, dates=1, centre="Sun (10)", frame="Ecliptic of J2000.0"
):
    for body in bodies:
        yield f"{STARS}\nJPL/HORIZONS      {body.name}      2031-May-17 06:00:00\n"
        yield "  EPOCH=  2458849.5 ! 2020-Jan-01.00 (TDB)\n   EC= .5  QR= 1.5  TP= 2458240.5\n"
        yield f"{STARS}\nTarget body name: {body.name:31} {{source: JPL#4}}\n"
        yield f"Center body name: {centre:31} {{source: DE441}}\nCenter-site name: BODY CENTER\n"
        yield "Center radii    : 695700.0, 695700.0, 695700.0 km {Equator_a, b, pole_c}\n"
        yield f"Output units    : {'KM-S' if km else 'AU-D'}, deg, Julian Day Number (Tp)\n"
        yield f"Reference frame : {frame}\n{STARS}\n"
        yield "  Equivalent ICRF heliocentric cartesian coordinates (au, au/d):\n"
        labels = ["EC", "QR", "IN", "OM", "W", "Tp", "N", "MA", "TA", "A", "AD", "PR"]
        if table == "csv":
            yield "".join(f"{title:>23}," for title in ["JDTDB", "Calendar Date (TDB)", *labels])
        else:
            yield "JDTDB\n   EC    QR   IN\n   OM    W    Tp\n   N     MA   TA\n   A     AD   PR"
        yield f"\n{STARS}\n$$SOE\n"
        for back in reversed(range(dates)):
            a, n, jd = (
                body.a * (KM if km else 1),
                motion(body.a),
                body.epoch_mjd + 2_400_000.5 - back,
            )
            values = [body.e, a * (1 - body.e), body.i, body.om, body.w]
            values += [perihelion(body) + 2_400_000.5, n, body.ma - back * n, 99.0, a, a, 360 / n]
            cells = [f"{value: .15E}" for value in values]
            if table == "csv":
                yield f"{jd:.9f}, A.D. 2031-May-17 00:00:00.0000, {', '.join(cells)},\n"
                continue
            yield f"{jd:.9f} = A.D. 2031-May-17 00:00:00.0000 TDB \n"
            if table == "text":
                cells = [f"{label:2}={cell}" for label, cell in zip(labels, cells, strict=True)]
            yield from (f" {' '.join(cells[k : k + 3])}\n" for k in range(0, 12, 3))
        yield f"$$EOE\n{STARS}\n\nTIME\n\n  Barycentric Dynamical Time output was requested.\n\n"
        yield "    JDTDB    Julian Day Number, Barycentric Dynamical Time\n"
        yield "      EC     Eccentricity, e\n"


def horizons_json(bodies):
    for body in bodies:
        result = "".join(horizons([body], "csv"))
        yield (
            json.dumps({"signature": {"source": "NASA/JPL Horizons API"}, "result": result}) + "\n"
        )


def astroquery(bodies):
    yield "targetname,datetime_jd,datetime_str,M1,e,q,incl,Omega,w,Tp_jd,n,M,nu,a,Q,P\n"
    for b in bodies:
        for back in (1, 0):
            cells = [
                b.name,
                b.epoch_mjd + 2_400_000.5 - back,
                "A.D. 2031-May-17 00:00:00.0000",
                9.5,
            ]
            cells += [
                b.e,
                b.a * (1 - b.e),
                b.i,
                b.om,
                b.w,
                perihelion(b) + 2_400_000.5,
                motion(b.a),
            ]
            cells += [b.ma - back * motion(b.a), 99.5, b.a, b.a * (1 + b.e), 360 / motion(b.a)]
            yield ",".join(map(str, cells)) + "\n"


def sbdb(bodies):
    for b in bodies:
        values = {"e": (b.e, None), "a": (b.a, "au"), "i": (b.i, "deg"), "om": (b.om, "deg")}
        values |= {"w": (b.w, "deg"), "ma": (b.ma, "deg"), "per": (360 / motion(b.a), "d")}
        elements = [{"name": k, "value": str(v), "units": u} for k, (v, u) in values.items()]
        orbit = {"elements": elements, "epoch": str(b.epoch_mjd + 2_400_000.5), "equinox": "J2000"}
        physical = [{"name": "H", "value": "9.5", "notes": "barycentric, on the equatorial plane"}]
        answer = {"orbit": orbit, "object": {"fullname": b.name}, "phys_par": physical}
        yield json.dumps(answer, indent=1) + "\n"


def neows_object(b):
    orbit = {"epoch_osculation": b.epoch_mjd + 2_400_000.5, "semi_major_axis": b.a}
    orbit |= {"eccentricity": b.e, "inclination": b.i, "ascending_node_longitude": b.om}
    orbit |= {"perihelion_argument": b.w, "mean_anomaly": b.ma, "equinox": "J2000"}
    orbit |= {
        "orbit_determination_date": "2031-04-15 06:19:22",
        "last_observation_date": "2031-01-01",
    }
    orbit = {key: str(value) for key, value in orbit.items()} | {"orbit_class": {"type": "AMO"}}
    approaches = [{"epoch_date_close_approach": 1_900_000_000_000, "orbiting_body": "Earth"}]
    return {"name": b.name, "absolute_magnitude_h": 9.5, "close_approach_data": approaches} | {
        "orbital_data": orbit
    }


def _joined(opening, objects, closing):
    yield opening
    for k, value in enumerate(objects):
        yield "," * bool(k) + json.dumps(value, indent=1)
    yield closing


def neows(bodies):
    return _joined(
        '{"page": {"size": 20},\n"near_earth_objects": [', map(neows_object, bodies), "]}"
    )


def neows_feed(bodies):
    opening = '{"near_earth_objects": {"2031-05-16": [], "2031-05-17": ['
    return _joined(opening, map(neows_object, bodies), "]}}")


def _oef_header(kind):
    return (
        f"format  = 'OEF2.0'       ! file format\nrectype = '{kind}'  ! record type (1L/ML)\n"
        "refsys  = ECLM J2000     ! default reference system\nEND_OF_HEADER\n"
    )


def oef_one_line(bodies):
    yield _oef_header("1L") + "! Name, Epoch(MJD), a, e, i, long. node, arg. peric., mean anomaly\n"
    for b in bodies:
        numbers = "   ".join(f"{value:.16E}" for value in (b.a, b.e, b.i, b.om, b.w, b.ma))
        yield f"'{b.name}'   {b.epoch_mjd:.6f}   {numbers}  9.50 -0.12  0\n"


def oef(bodies, kind="EQU"):
    for b in bodies:
        longitude, node = math.radians(b.om + b.w), math.radians(b.om)
        tilt = math.tan(math.radians(b.i / 2))
        numbers = {
            "KEP": [b.a, b.e, b.i, b.om, b.w, b.ma],
            "COM": [b.a * (1 - b.e), b.e, b.i, b.om, b.w, perihelion(b)],
            "EQU": [
                *(b.a, b.e * math.sin(longitude), b.e * math.cos(longitude)),
                *(tilt * math.sin(node), tilt * math.cos(node), (b.om + b.w + b.ma) % 360),
            ],
        }[kind]
        yield f"{_oef_header('ML')}{b.name}\n! Elements: a, e*sin(LP), e*cos(LP)\n"
        yield f" {kind}  {'  '.join(f'{value:.15f}' for value in numbers)}\n"
        yield f" MJD     {b.epoch_mjd:.9f} TDT\n MAG   9.500  0.150\n LSP   0  0    6\n"
        yield "! RMS 1.0E-08 2.0E-08\n COV   1.5E-17  -2.5E-18   3.5E-18\n"
        yield " NOR   1.5E+17  2.5E+16  3.5E+16\n"


def sorcha(bodies):
    yield "ObjID,FORMAT,q,e,inc,node,argPeri,t_p_MJD_TDB,epochMJD_TDB\n"
    for b in bodies:
        numbers = [b.a * (1 - b.e), b.e, b.i, b.om, b.w, perihelion(b), float(b.epoch_mjd)]
        yield f"{b.name},COM,{','.join(map(str, numbers))}\n"


def jpl_comets(bodies):
    yield f"{'Num  Name':45} Epoch      q           e        i         w        Node"
    yield "          Tp       Ref\n"
    yield " ".join("-" * width for width in (43, 7, 11, 10, 9, 9, 9, 14, 12)) + "\n"
    for b in bodies:
        year, month, day = calendar(perihelion(b))
        numbers = f"{b.a * (1 - b.e):11.8f} {b.e:10.8f} {b.i:9.5f} {b.w:9.5f} {b.om:9.5f}"
        yield f" {b.name:42} {b.epoch_mjd:7} {numbers} {year}{month:02}{day:08.5f} JPL K31/4\n"


def mpc_comets(bodies):
    for k, b in enumerate(bodies):
        year, month, day = calendar(perihelion(b))
        numbers = f"{b.a * (1 - b.e):9.6f}  {b.e:8.6f}  {b.w:8.4f}  {b.om:8.4f}  {b.i:8.4f}"
        epoch = "{}{:02}{:02.0f}".format(*calendar(b.epoch_mjd))
        start = f"{(k + 11) % 10_000:04}P         {year} {month:02} {day:7.4f}"
        yield f"{start} {numbers}  {epoch}   9.5  4.0  {b.name:56} MPEC 2031-K12\n"


def mpc_comets_json(bodies):
    def described(b):
        dates = [*calendar(perihelion(b)), *map(int, calendar(b.epoch_mjd))]
        keys = [f"{part}_of_perihelion" for part in ("Year", "Month", "Day")]
        keys += [f"Epoch_{part}" for part in ("year", "month", "day")]
        value = {"Orbit_type": "P", "Perihelion_dist": b.a * (1 - b.e), "e": b.e, "Peri": b.w}
        value |= {"Node": b.om, "i": b.i, "H": 9.5, "Designation_and_name": b.name}
        return dict(zip(keys, dates, strict=True)) | value

    return _joined("[", map(described, bodies), "]")


def data_before_fields(bodies):
    rows = ([b.name, *map(str, (b.epoch_mjd, b.a, b.e, b.i, b.om, b.w, b.ma))] for b in bodies)
    fields = json.dumps(["name", "epoch", "a", "e", "i", "om", "w", "ma"])
    return _joined('{"data": [', rows, f'], "fields": {fields}}}')


WRITERS = {
    "Horizons, text": lambda bodies: horizons(bodies, km=True, dates=2),
    "Horizons, no labels": lambda bodies: horizons(bodies, "bare"),
    "Horizons, CSV": lambda bodies: horizons(bodies, "csv", dates=2),
    "Horizons, JSON": horizons_json,
    "astroquery": astroquery,
    "Small-Body Database, single bodies": sbdb,
    "Small-Body Database, data first": data_before_fields,
    "NeoWs, page": neows,
    "NeoWs, feed": neows_feed,
    "OEF, one line": oef_one_line,
    "OEF, Keplerian": lambda bodies: oef(bodies, "KEP"),
    "OEF, equinoctial": oef,
    "OEF, cometary": lambda bodies: oef(bodies, "COM"),
    "Sorcha": sorcha,
    "JPL's comets": jpl_comets,
    "MPC's comets": mpc_comets,
    "MPC's comets, JSON": mpc_comets_json,
}
