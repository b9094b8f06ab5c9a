"""Every column, heading row and row is accounted for, by its shape and in any language.

Each file is a head and a pattern for its rows, of one true table. It must give that table and no
warning, or else name what it does not understand.
"""

import warnings
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from diagnosis import DataWarning, InputError, read_data
from diagnosis.plant import parse_plant
from diagnosis.readings import list_tags

TIMES = [datetime(2026, 5, 19, 10) + timedelta(hours=n) for n in range(5)]  # in Chicago, UTC-5
TRUTH = {"FT-21": [60.0, 60.5, 61.2, 60.9, 60.1], "TT-22": [470.0, 471.5, 469.2, 470.4, 472.3]}
SENSORS = {"FT-21": {"unit": "t/h"}, "TT-22": {"unit": "degC"}}
BAD_ROW = 2


class Either:
    """`{bad:a|b}` is b in the bad row and a in the others. `{once:a}` is a in the first only."""

    def __init__(self, second):
        self.second = second

    def __format__(self, choices):
        return (choices + "|").split("|")[self.second]


def filled(pattern, n, **more):
    flow, temp, time = TRUTH["FT-21"][n], TRUTH["TT-22"][n], TIMES[n]
    return pattern.format(
        **{"n": n + 1, "t": time, "utc": time + timedelta(hours=5), "f": flow, "c": temp},
        **{"kg": round(flow * 1000), "F": temp * 1.8 + 32, "op": 40.3 + n * n, "hour": time.hour},
        **{"bad": Either(n == BAD_ROW), "once": Either(n > 0), "late": Either(n > 2)},
        **{"f0": 0 if n == BAD_ROW else flow, "epoch": 1779202800 + 3600 * n},
        serial=46161 + time.hour / 24,
        **more,
    )


def text_of(head, pattern):
    """A pattern with {tag} is repeated for each tag, and one with ¦ is several sections."""
    lines = [head] if head else []
    for part in pattern.split("¦"):
        if "{" not in part:
            lines.append(part)
        for tag, values in TRUTH.items() if "{tag}" in part else [("", [0] * 5)] * ("{" in part):
            is_flow = tag == "FT-21"
            for n, value in enumerate(values):
                other = value * 1000 if is_flow else value * 1.8 + 32
                own = {"v": value, "v0": 0 if n == BAD_ROW else value, "w": other}
                lines.append(filled(part, n, tag=tag, flow=Either(not is_flow), **own))
    return "\n".join(lines) + "\n"


@pytest.fixture
def outcome(tmp_path):
    def read(head, pattern, tags=None, **readings):
        (path := tmp_path / "data.csv").write_text(text := text_of(head, pattern), "utf-8")
        sensors = {tag: keys for tag, keys in SENSORS.items() if tag in (tags or text)}
        plant = {"timezone": "America/Chicago", "sensors": sensors, "readings": readings}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            try:
                frame = read_data(path, parse_plant(plant))
            except InputError as error:
                return None, str(error), path
        return frame, " ".join(str(warning.message) for warning in caught), path

    return read


def assert_is_truth(frame, without_bad=False):
    expected = pd.DataFrame(TRUTH, TIMES)[frame.columns]
    if without_bad:
        expected.iloc[BAD_ROW] = np.nan
    assert list(frame.index.tz_localize(None)) == TIMES
    np.testing.assert_allclose(frame, expected)


WIDE, LONG = "{t},{f},{c}", "{tag},{t},{v}"
TITLES = [
    *("Site,Riverside", "Shift,F", "Shift,F\n", "Skift,K,Lag,C", "Intervall,1 min", "班次,F"),
    *("Name,Riverside", "Unit,3", "Unit,Boiler 2\n", "Отчёт,Котёл 5\nИнтервал,1 ч", "Enhet,A\n"),
    *("Report,FT-21 and TT-22\n", "Tags,TT-22,FT-21\n", "Capacity,120 t/h,Pressure,40 bar"),
    *("Erstellt,2026-05-20 08:00 UTC", "From,2026-05-19,Interval,60\n", "Page,1,of,3", "Days,1,h"),
    *(
        "Time zone,America/Chicago\n",
        "Steam log,Steam log,Steam log",
        "Crew,F,K\n",
        "Resolution,min",
    ),
    *("Time,2026-05-20 08:00", "Date,2026-05-20\nValue,Average\n", "Type,Avg", "Report,Max load"),
]
QUIET = [
    ("Tag,Time,Value,Unit", "FT-21,{t},{kg},{late:|kg/h}"),
    ("Month,Year,Day,Hour,FT-21", "{t:%m,%Y,%d,%H},{f}"),
    ("time,FT-21,TT-22", "{t},{f},{c},"),
    *((f"{title}\ntime,TT-22,FT-21", "{t},{c},{f}") for title in TITLES),
    *((f"{title}\n时间,TT-22,FT-21", "{t},{c},{f}") for title in TITLES),
    *((f"{title}\nТег,Время,Значение", LONG) for title in TITLES),
    ("Unit,F\ntime,TT-22,FT-21", "{t},{c},{f}"),
    ("time,FT-21,FT-9,TT-22\n,Steam,Spray in kg/h,Outlet", "{t},{f},{op},{c}"),
    ("Interval,1 min\nCzas,FT-21", "{t},{f}"),
    ("Tag,FT-21\nInterval,60\nCzas,FT-20,FT-21", "{t},{op},{f}"),
    ("Shift,F\n\nCzas,TT-22", "{t},{c}"),
    ("Tag,FT-21\nEinheit,kg/h\nIntervall,1 h\n\nZeit,Wert", "{t},{kg}"),
    ("位号,FT-21\n单位,kg/h\n时间,数值", "{t},{kg}"),
    # Units
    ("时间,FT-21,TT-22\n单位,kg/h,°F", "{t},{kg},{F}"),
    ("Jednostka,kg/h,F\nCzas,FT-21,TT-22", "{t},{kg},{F}"),
    ("Время,FT-21,TT-22\n,кг/ч,°С", "{t},{kg},{c}"),
    ('Время,"FT-21, кг/ч","TT-22, °С"', "{t},{kg},{c}"),
    ("日期,时刻,厂区,备注,FT-21\n单位,,,,kg/h", "{t:%Y-%m-%d,%H:%M},N,,{kg}"),
    ("Tag,Time,Value", "FT-21 [t/h],{t},{f}¦FT-21 [kg/h],{t},{kg}"),
    ("time,FT-21,TT-22,Zone", "{t},{f},{c},North"),
    ("Saat,FT-21,Birim,TT-22,Birim", "{t},{kg},kg/h,{F},°F"),
    ("Saat,FT-21,FT-21 birim,TT-22,TT-22 birim", "{t},{kg},kg/h,{F},F"),
    ("Saat,FT-21,,TT-22,", "{t},{kg},{once:kg/h},{F},{once:°F}"),
    ("Aika,FT-21,Yksikkö", "{t},{kg},kg/h"),
    ("Etiket,Zaman,Değer,Birim", "{tag},{t},{w},{flow:kg/h|°F}"),
    ("Etiket,Birim,Zaman,Değer", "{tag},{flow:kg/h|F},{t},{w}"),
    ("Tag,Time,Value\n,,kg/h", "FT-21,{t},{kg}"),
    ("Tag,Time,Value,EU", "{once:FT-21},{t},{kg},{once:kg/h}"),
    ("Nr,Pkt,Jm\n1,FT-21,kg/h\n2,TT-22,F\n\nCzas,FT-21,TT-22", "{t},{kg},{F}"),
    ("FT-21,Dampf,kg/h\nTT-22,Austritt,°F\n\nMessstelle,Zeit,Wert", "{tag},{t},{w}"),
    # A set point beside the value
    ("Zeit,FT-21,,TT-22,\n,Soll,Ist,Soll,Ist", "{t},70,{f},505,{c}"),
    ("Time,,FT-21,,,TT-22,\n,SP,PV,OP,SP,PV,OP", "{t},70,{f},{op},505,{c},{op}"),
    ("Time,,,FT-21,,,TT-22\n,SP,PV,OP,SP,PV,OP", "{t},70,{f},{op},505,{c},{op}"),
    ("Time,FT-21,FT-21,TT-22,TT-22\n,SP,PV,SP,PV", "{t},70,{f},505,{c}"),
    (",SP,PV,SP,PV\nTime,FT-21,FT-21,TT-22,TT-22", "{t},70,{f},505,{c}"),
    (",Setpoint,,Measured,\nTime,FT-21,TT-22,FT-21,TT-22", "{t},70,505,{f},{c}"),
    ("Time,FT-21,,,TT-22\n,OP,SP,PV,PV\n,%,kg/h,kg/h,°F", "{t},{op},70000,{kg},{F}"),
    ("Time,FT-21 (SP),FT-21 (PV),TT-22 SP,TT-22 PV", "{t},70,{f},505,{c}"),
    ("Time,Setpoint (FT-21),Steam (FT-21)", "{t},70,{f}"),
    ("Time,FT-21 Sollwert,FT-21", "{t},{late:70|75},{f}"),
    ("Tag,Time,Set Value,Actual Value", "{tag},{t},70,{v}"),
    ("Tag,Time,Min,Max,Average", "{tag},{t},{op},{w},{v}"),
    ("位号,时间,设定值,测量值", "{tag},{t},{flow:70|505},{v}"),
    ("Tag,Attribute,Time,Value", "{tag},SP,{t},70¦{tag},PV,{t},{v}¦{tag},OP,{t},{op}"),
    ("Tag,Time,Value", "{tag}.SP,{t},70¦{tag}.PV,{t},{v}"),
    # Zones
    ("Time (Z),FT-21,TT-22", "{utc},{f},{c}"),
    ("Time +0000,FT-21,TT-22", "{utc},{f},{c}"),
    ("Time zone,GMT-05:00\n\nTime,FT-21,TT-22", WIDE),
    ("Zeit UTC,FT-21,TT-22", "{utc},{f},{c}"),
    ("时间（UTC+00:00）,FT-21,TT-22", "{utc},{f},{c}"),
    ("Hora [Etc/UTC],FT-21,TT-22", "{utc},{f},{c}"),
    ("Hora (Africa/Abidjan),FT-21,TT-22", "{utc},{f},{c}"),
    ("Czas,FT-21,TT-22\nUTC,t/h,°C", "{utc},{f},{c}"),
    ("Czas,FT-21,TT-22\n(GMT),,", "{utc},{f},{c}"),
    ("Date,Time_GMT,FT-21,TT-22", "{utc:%Y-%m-%d,%H:%M},{f},{c}"),
    ("Time (CDT),FT-21,TT-22", WIDE),
    ("Time (local),FT-21,TT-22", WIDE),
    ("Czas,Strefa,FT-21,TT-22", "{utc},UTC,{f},{c}"),
    ("Czas,FT-21,TT-22,Strefa", "{utc},{f},{c},+00:00"),
    ("Tagi,Aika,Arvo,Vyöhyke", "{tag},{utc},{v},Africa/Abidjan"),
    ("time,FT-21,TT-22", "{utc} (UTC),{f},{c}"),
    ("time,FT-21,TT-22,Site", "{t},{f},{c},WEST"),
    # Hours and parts of dates
    ("Дата,Час:мин,FT-21,TT-22", "{t:%d.%m.%Y,%H:%M},{f},{c}"),
    ("日期,FT-21,TT-22,时刻", "{t:%Y/%m/%d},{f},{c},{t:%H:%M}"),
    ("Date,Duration,Start,FT-21,TT-22", "{t:%Y-%m-%d},01:00,{t:%H:%M},{f},{c}"),
    ("Date,Shift,OpHour,FT-21,TT-22", "{t:%Y-%m-%d},{late:1|2},{hour},{f},{c}"),
    ("年,月,日,时,分,FT-21,TT-22", "{t:%Y,%m,%d,%H,%M},{f},{c}"),
    ("Tag,Monat,Jahr,Stunde,FT-21,TT-22", "{t:%d,%m,%Y,%H},{f},{c}"),
    ("点名,年,月,日,时,值", "{tag},{t:%Y,%m,%d,%H},{v}"),
    ("Tag,Date,Hour,Value", "{tag},{t:%Y-%m-%d,%H},{v}"),
    ("时间,上下午,FT-21,TT-22", "{t:%Y-%m-%d %I:%M},{t:%p},{f},{c}"),
    ("时间戳,FT-21,TT-22", "{epoch},{f},{c}"),
    ("Znacznik,Czas,Wartość", "{tag},{epoch}000,{v}"),
    ("Stunde,FT-21,TT-22", "{t:%Y%m%d%H},{f},{c}"),
    ("time,FT-21,TT-22", "{t:%Y-%m-%d %H},{f},{c}"),
    ("Date (yy/mm/dd),Time,FT-21,TT-22", "{t:%y/%m/%d,%H:%M},{f},{c}"),
    # Written once
    ("Signál,Čas,Hodnota", "{once:FT-21},{t},{f}¦{once:TT-22},{t},{c}"),
    ("Tag,Time,Value", "FT-21,,¦,{t},{f}¦FT-99,,¦,{t},{op}¦TT-22,,¦,{t},{c}"),
    ("Signál,Čas,Hodnota", "FT-21,,¦,{t},{f}¦TT-22,,¦,{t},{c}"),
    ("点名,时间,值", "{once:FT-21|〃},{t},{f}¦{once:TT-22|〃},{t},{c}"),
    ("```\nSignál,Čas,Hodnota", "{once:FT-21},{t},{f}¦{once:TT-22},{t},{c}¦```"),
    ("Time,Tag,Value", "{t},FT-21,{f}\n,TT-22,{c}"),
    # Columns that change nothing
    ("Id,Anlage,Punkt,Text,Zeit,Wert", "{n},Nord,{tag},{flow:Dampf|Austritt},{t},{v}"),
    ("Nr,Punkt,Kod,Czas,Wartość", "{n},{tag},{flow:101|102},{t},{v}"),
    ("Tag,Time,Value,Unit,Comment", "{tag},{t},{v},Boiler 1,"),
    ("Tag,Time,Value,Comment", "{tag},{t},{v},{bad:|walked round the boiler}"),
    ("Tag,Time,Value,Vuoro,Alue,TagId", "{tag},{t},{v},{late:A|B},Boiler/Steam,{flow:1|10}"),
    ("Name,FT-21,TT-22\nEng Units,kg/h,F\nZero,0,0\nSpan,100000,1000\nTime,,", "{t},{kg},{F}"),
    ("Tag,Start,End,Value", "{tag},{t},{utc},{v}"),
    ("time,Shift,Operator,FT-21,TT-22", "{t},{late:A|B},{late:Ana|Bo},{f},{c}"),
    ("time,Shift,FT-21,TT-22", "{t},{late:C|F},{f},{c}"),
    ("time,Shift,TT-22", "{t},{late:C|F},{c}"),
    ("time,Shift,TT-22", "{t},{late:Day|Night},{c}"),
    ("time,FT-21,TT-22,Comment", "{t},{f},{c},{bad:|Walked round the boiler}"),
    ("No,Unit,time,FT-21,TT-22,P-101,Pump", "{n},1,{t},{f},{c},{bad:1|0},{bad:On|Off}"),
    ("time,FT-21,TT-22,PT-9,PT-9 Quality", "{t},{f},{c},{op},{bad:Good|Bad}"),
    ("time,FT-21,TT-22,Bed zone", "{t},{f},{c},{op}"),
    ("time,FT-21,TT-22", WIDE + "¦Page 1 of 1"),
    ("time,FT-21,TT-22", WIDE + "¦# exported by a, b, c and d"),
    ("time,FT-21,TT-22,Checked", "{t},{f},{c},{once:FT-21}"),
    ("time,FT-21,FT-9 [kg/h],TT-22,Zone 2", "{t},{f},{op},{c},+1"),
    # What only looks like a time, a zone or a unit
    ("Stamp,FT-21,TT-22", "{serial:.5f},{f},{c}"),
    ("time,FT-21,TT-22,Step", "{t},{f},{c},+1"),
    ("time,Trim,FT-21,TT-22", "{t},-6,{f},{c}"),
    ("Time (hh:mm),FT-21,TT-22", WIDE),
    ("Time zone,UTC\n\nTime,FT-21,TT-22", "{t}-05:00,{f},{c}"),
    ("time,FT-21,TT-22", '{t},"{f}", "{c}"'),
    ("time,FT-21 [kg/h],TT-22\n,t/h,°C", "{t},{kg},{c}"),
    ("time,FT-21,TT-22", "{t},{kg} kg/h,{c}"),
    ("Tag,Time,Value,Unit", "FT-21,{t},{kg},{late:|kg/h}"),
    ("Date,Shift,Time,FT-21,TT-22", "{t:%Y-%m-%d},{late:1|2},{t:%H:%M},{f},{c}"),
    ("time,FT-21,TT-22", "{t:%Y %b %d %H:%M},{f},{c}"),
    ("time,FT-21,TT-22", "{t:%b-%d-%y %H:%M},{f},{c}"),
    ("Exported,time,FT-21,TT-22", "2026-05-20 08:00,{t},{f},{c}"),
]
WITH_A_BAD_ROW = [
    ("Punkt,Zeit,Wert,Güte", "{tag},{t},{v0},{bad:Good|Bad}"),
    ("点名,时间,数值,质量", "{tag},{t},{v0},{bad:192|0}"),
    ("点名,时间,质量,数值", "{tag},{t},{bad:262336|262144},{v0}"),
    ("Tag,Time,Value,Quality", "{tag},{t},{v0},{bad:262336|262168}"),
    ("Tag,Time,Value,Kod", "{tag},{t},{v0},{bad:0|2156658688}"),
    ("Tag,Time,Value,Tila", "{tag},{t},{v},{bad:OK|VIKA}"),
    ("Tag,Time,Value,Tila", "{tag},{t},{v},{bad:Ｇｏｏｄ|Bad}"),
    ("Zeit,FT-21,Güte,TT-22,Güte", "{t},{f0},{bad:Good|Bad},{c},{bad:Good|Uncertain}"),
    ("Zeit,FT-21,FT-21 Güte", "{t},{f0},{bad:192|24}"),
    ("Zeit,FT-21,", "{t},{f0},{bad:192|24}"),
    ("Zeit,Güte,FT-21,Güte,TT-22", "{t},{bad:Good|Bad},{f0},{bad:Good|Bad},{c}"),
    ("Czas,FT-21,Jakość,TT-22,Jakość", "{t},{f0},{bad:192|0},{c},{bad:192|0}"),
    ("Zeit,FT-21,Stan", "{t},{f},{bad:Good|Bad}"),
    ("时间,FT-21,\n,数值,质量", "{t},{f0},{bad:Good|Bad}"),
    ("时间,FT-21,\n,质量,数值", "{t},{bad:192|0},{f0}"),
    ("Time,FT-21,TT-22,Quality", "{t},{f},{c},{bad:Good|Bad}"),
    ("Tag,Time,Value,Kod", "{tag},{t},{v},{bad:|Bad}"),
    ("Tag,Time,Value,OPCQuality", "{tag},{t},{v},{bad:192|1073742016}"),
    ("time,FT-21", "{t},{bad:|1.2.}{f}"),
    ("time,FT-21", "{t},{f}{bad:| approx}"),
    ("time,FT-21", "{t},{f}{bad:| bar}"),
]
NAMED = [
    ("Tag,Time,Value,Качество", "{tag},{t},{v},{bad:Хорошее|Плохое}", "Качество"),
    ("Tag,Time,Value,Fiabilité", "{tag},{t},{v},{bad:100|37.5}", "Fiabilité"),
    ("Tag,Time,Value,Quality,Substituted", "{tag},{t},{v},Good,{bad:False|True}", "Substituted"),
    ("Tag,Time,Value,Marker", "{tag},{t},{v},{bad:|E}", "Marker"),
    ("位号,时间,数值,状态", "{tag},{t},{v0},{bad:1|2}", "状态"),
    ("Tag,Time,Value", LONG + "¦{tag}.Quality,{t},{bad:192|0}", "FT-21.Quality"),
    ("Tag,Time,Value", LONG + "¦{tag}.Güte,{t},{bad:192|0}", "FT-21.Güte"),
    ("时间,FT-21,TT-22,质量", "{t},{f},{c},{bad:好|坏}", "质量"),
    ("Zeit,FT-21,TT-22,Zustand", "{t},{f},{c},{bad:Good|Bad}", "Zustand"),
    ("Zeit,FT-21,TT-22,Güte", "{t},{f},{c},{bad:192|0}", "Güte"),
    ("Zeit,FT-21,Vertrauen", "{t},{f0},{bad:100|0}", "Vertrauen"),
    ("Zeit,FT-21,Gültig", "{t},{f},{bad:True|False}", "Gültig"),
    ("Zeit,FT-21,FT-21_ST", "{t},{f},{bad:0|1}", "FT-21_ST"),
    ("Aika,FT-21,TT-22,Yksikkö", "{t},{kg},{c},kg/h", "Yksikkö"),
    ("Zeit,FT-21,Kennung,TT-22,Kennung", "{t},{f},{late:G|E},{c},G", "Kennung"),
    ("Zeit,FT-21,TT-22,Merker", "{t},{f},{c},{bad:|*}", "Merker"),
    # Units
    ("Tag,Time,Value,หน่วย", "FT-21,{t},{kg},กก/ชม", "กก/ชม"),
    ("Tag,Time,Value,Mértékegység", "FT-21,{t},{kg},kg/óra", "kg/óra"),
    ("Tag,Time,Value,Jednotka", "TT-22,{t},{F},F", "Jednotka"),
    ("Tag,Time,Value,Faktor", "{tag},{t},{v},{flow:1000|1}", "Faktor"),
    ("Idő,FT-21\n,kg/óra", "{t},{kg}", "kg/óra"),
    ("All flows in kg/h\n\ntime,FT-21", "{t},{kg}", "kg/h"),
    ("单位：kg/h\n时间,FT-21", "{t},{kg}", "kg/h"),
    ("Birim,F\nSaat,TT-22", "{t},{F}", "names F"),
    ("time,FT-21,TT-22\nFactor,1000,1\n,t/h,°C", WIDE, "Factor"),
    ("time,FT-21,TT-22\nFactor,1000,1", WIDE, "Factor"),
    ("time,FT-21,TT-22\n,x1000,", WIDE, "x1000"),
    ("time,FT-21 [1000 kg/d]", "{t},{f}", "1000 kg/d"),
    ("time,FT-21", "{t},{f}¦,kg/h¦{utc},{kg}", "kg/h"),
    ("time,FT-21", "{t},{kg}¦Flows are in kg/h", "kg/h"),
    ("Tag,Zeit,Wert in kg/h", "FT-21,{t},{kg}", "kg/h"),
    ("Time,Steam kg/h (FT-21)", "{t},{kg}", "kg/h"),
    ("Time,FT-21\n,Dampf in kg/h", "{t},{kg}", "kg/h"),
    ("Zeit,FT-21\n,Kilo/Stunde", "{t},{kg}", "Kilo/Stunde"),
    ("Tag,Text,Time,Value", "FT-21,Steam in kg/h,{t},{kg}", "kg/h"),
    # Set points
    ("时间,FT-21,,\n,设定值,测量值,输出", "{t},70,{f},{op}", "测量值"),
    ("Heure,FT-21,FT-21\n,Consigne,Mesure", "{t},70,{f}", "Consigne"),
    ("Heure,Consigne (FT-21),Mesure (FT-21)", "{t},70,{f}", "Consigne"),
    ("Time,FT-21\n,SP", "{t},70", "SP"),
    ("位号,时间,输出,测量值", "{tag},{t},{op},{v}", "测量值"),
    ("位号,参数,时间,数值", "{tag},设定,{t},70¦{tag},测量,{t},{v}", "参数"),
    ("Tag,Param,Time,Value", "{tag},SP,{t},70", "Param"),
    ("Tag,Time,Setpoint", "{tag},{t},70", "Setpoint"),
    # Two sources
    ("Tag,Time,Value", r"\\north\FT-21,{t},{f}¦\\south\FT-21,{utc},{op}", "south"),
    ("Tag,Time,Value", "ns=2;s=FT-21,{t},{f}¦ns=3;s=FT-21,{utc},{op}", "ns=3"),
    ("Time,[a]L1/FT-21,[a]L2/FT-21", "{t},{f},{op}", "L2"),
    ("Time,[a]L1/FT-21,Time,[a]L2/FT-21", "{t},{f},{utc},{op}", "L2"),
    (",Linie 1,,Linie 2,\nZeit,FT-21,TT-22,FT-21,TT-22", "{t},{f},{c},{op},{op}", "Linie 2"),
    (",Linie 1,,Linie 2\nZeit,FT-21,Zeit,FT-21", "{t},{f},{utc},{op}", "Linie 2"),
    ("Linje,Tagg,Tid,Värde", "1,FT-21,{t},{f}¦2,FT-21,{utc},{op}", "Linje"),
    ("Kessel,Zeit,FT-21", "K1,{t},{f}\nK2,{t},{op}", "Kessel"),
    ("Kessel,Zeit,FT-21", "1,{t},{f}¦2,{t},{op}", "Kessel"),
    ("Kessel,Zeit,FT-21", "K1,{t},{f}¦K2,{t:%Y-%m-%d %H}:20:00,{op}", "Kessel"),
    ("Line 1\nTime,FT-21", "{t},{f}¦Line 2¦{t:%Y-%m-%d %H}:20:00,{op}", "Line 2"),
    ("Time,FT-21", "{t},{f}¦Time,FT-99¦{utc},{op}", "FT-99"),
    ("Tag: FT-21\nTime,Value", "{t},{f}¦Tag: FT-99¦Time,Value¦{utc},{op}", "FT-"),
    ("Time,FT-21", "{t},{f}\n{t:%Y-%m-%d %H}:20:00,3{n}", "alternates"),
    ("Report,FT-21\n\ntime,FT-98,FT-99", "{t},{op},{op}", "FT-98"),
    ("Report,FT-21\n\ntime,FT-98", "{t},{op}", "FT-98"),
    # Times
    ("Zeitzone: UTC\n\nZeit,FT-21", "{utc},{f}", "UTC"),
    ("Zeit,FT-21", "{utc},{f}¦Alle Zeiten in UTC", "UTC"),
    ("Time zone,GMT-06:00\n\nTime,FT-21", "{t},{f}", "GMT-06:00"),
    ("Time (Greenwich),FT-21", "{utc},{f}", "Greenwich"),
    ("Dato,Kl,FT-21", "{t:%Y-%m-%d},{hour}.5,{f}", "Kl"),
    ("时间(北京时间),FT-21", "{utc},{f}", "北京时间"),
    ("Time (CST),FT-21", "{t},{f}", "CST"),
    ("Time (IST),FT-21", "{utc},{f}", "IST"),
    ("Time IST,FT-21", "{utc},{f}", "IST"),
    ("Time,UTC offset,FT-21", "{utc},-60,{f}", "UTC offset"),
    ("Czas,Strefa,FT-21", "{utc},IST,{f}", "Strefa"),
    ("Time,FT-21", "{utc} IST,{f}", "IST"),
    ("Дата,Час,FT-21", "{t:%d.%m.%Y},{hour},{f}", "Час"),
    ("Date,Period,FT-21", "{t:%Y-%m-%d},4{n},{f}", "Period"),
    ("Dato,Kl,FT-21", "{t:%Y-%m-%d},kl {hour},{f}", "Kl"),
    ("Tarih,Saat,FT-21", "{t:%d.%m.%Y,%I:%M},{f}", "12-hour"),
    ("Tag,Time,Value", "{tag},{t:%Y-%m-%d %I:%M},{v}", "12-hour"),
    ("Время,FT-21", "19 мая 2026 {t:%H:%M},{f}", "мая"),
    ("Time,FT-21", "{t:%y%m%d%H%M},{f}", "years ahead"),
    ("Time,FT-21", "{bad:2026|2025}{t:-%m-%d %H:%M},{f}", "leap of 1 year"),
    ("Time,FT-21", "{t:%y/%m/%d %H:%M},{f}", "--date-order"),
    ("Time,FT-21", "{t:%y-%b-%d %H:%M},{f}", "--date-order"),
    ("Inserito,Rilevato,FT-21", "{utc:%Y-%m-%d %H}:{n}7,{t},{f}", "Rilevato"),
    ("Tag,Time,Value", "FT-21,{t},{f}\n{bad:TT-22|},{t},{c}", "no tag"),
    ("Time,FT-21", "{late:2019-01|2026-05}{t:-%d %H:%M},{f}", "leap of 7 years"),
    ("Time,FT-21", "{utc} (IST),{f}", "IST"),
    ("Time,FT-21", "19 marraskuuta 2026 {t:%H:%M},{f}", "marraskuuta"),
    ("Time,FT-21", "kello {n},{f}", "kello 1"),
    ("Jahr,Woche,FT-21", "2026,4{n},{f}", "Jahr"),
    ("Rilevato,FT-21,Inserito,TT-22", "{t},{f},{utc},{c}", "Inserito"),
    ("Time,FT-21", "{t},{f}¦FT-21 after the repair¦{utc},{op}", "repair"),
    # Quality, units and factors that are not applied
    ("Tag,Time,Value,Quality,Tila", "{tag},{t},{v},Good,Invalid", "Tila"),
    ("Tag,Time,Value,Quality", "{tag},{t},{v},{bad:1|0}", "quality 1 is taken as good"),
    ("Tag,Time,Value,Quality", "{tag},{t},{v},0", "quality 0 is taken as good"),
    ("Tag,Time,Value", LONG + "¦{tag}.Unit,{t},kg/h", "FT-21.Unit"),
    ("Zeit,FT-21,Kode", "{t},{bad:|0e}{n}0,{bad:7|9}", "Kode"),
    ("Time,FT-21", "{t},{f}¦,kg/h¦{utc},{kg}", "kg/h"),
    ("Time,FT-21\n,t/h", "{t},{f}¦,kg/h¦{utc},{kg}", "kg/h"),
    ("Flows x1000\n\nTime,FT-21", "{t},{f}", "factors"),
    (
        "Time,FT-21,FT-9,FT-8,FT-7\n,Steam (kg/h),Spray (left),Feed (main),Drain (old)",
        "{t},{kg},{n},{n},{n}",
        "kg/h",
    ),
]


def short(value):
    return value.replace("\n", "/")[:44]


@pytest.mark.parametrize(("head", "pattern"), QUIET, ids=short)
def test_what_is_understood_is_read_without_a_word(outcome, head, pattern):
    frame, said, path = outcome(head, pattern)
    assert said == ""
    assert_is_truth(frame)
    drafted = " ".join(list_tags(path))
    assert all(tag in drafted for tag in frame) and "Riverside" not in drafted


@pytest.mark.parametrize(("head", "pattern"), WITH_A_BAD_ROW, ids=short)
def test_quality_is_known_by_its_entries(outcome, head, pattern):
    frame, said, _ = outcome(head, pattern)
    assert "taken as missing" in said and "not understood" not in said
    assert_is_truth(frame, without_bad=True)


def test_a_column_that_the_plant_file_calls_quality_need_not_look_it(outcome):
    settings = {"quality_column": "K-1", "good_quality": "7"}
    frame, _, _ = outcome("Zeit,FT-21,K-1", "{t},{f},{bad:7|5}", **settings)
    assert_is_truth(frame, without_bad=True)


@pytest.mark.parametrize(("head", "pattern", "word"), NAMED, ids=short)
def test_what_is_not_understood_is_named(outcome, head, pattern, word):
    _, said, path = outcome(head, pattern)
    assert word in said.replace(str(path), "")


@pytest.mark.parametrize(
    ("head", "pattern", "settings"),
    [
        ("时间,FT-21,,\n,设定值,测量值,输出", "{t},70,{f},{op}", {"value_column": "测量值"}),
        ("位号,时间,输出,测量值", "{tag},{t},{op},{v}", {"value_column": 4}),
        ("Tag,P,Time,Value", "{tag},a,{t},70¦{tag},b,{t},{v}", {"only_rows": {"P": "b"}}),
        ("Kessel,Zeit,FT-21", "{once:1},{t},{op}¦{once:2},{t},{f}", {"only_rows": {"Kessel": 2}}),
        ("Time,FT-21,L2/FT-21", "{t},{op},{f}", {"names": {"FT-21": "L2/FT-21"}}),
        ("Tag,Time,Value", "FT-21,{t},{op}¦Dampf,{t},{f}", {"names": {"FT-21": ["Dampf"]}}),
        ("Дата,Час,FT-21", "{t:%d.%m.%Y},{hour},{f}", {"time_column": ["Дата", "Час"]}),
        ("Inserito,Rilevato,FT-21", "{utc},{t},{f}", {"time_column": "Rilevato"}),
        ("Zeit,FT-21,J", "{t},{kg},kg/h", {"unit_column": "J"}),
        ("Zeit,TT-22,J-1", "{t},{F},F", {"unit_column": "J-1"}),
        ("Zeit,FT-21,TT-22,K", "{t},{f},{c},Да", {"quality_column": "K", "good_quality": "Да"}),
        ("Tag,Time,Value,J", "TT-22,{t},{F},F", {"unit_column": "J"}),
        ("Tag,Time,Value,Vuoro", "{tag},{t},{v},{bad:A|B}", {"ignore_columns": "Vuoro"}),
        ("a,b,Time,Value", "TT-22,FT-21,{t},{f}¦FT-21,TT-22,{t},{c}", {"tag_column": "b"}),
        ("Zeitzone: UTC\n\nZeit,FT-21", "{utc},{f}", {"timezone": "UTC"}),
        ("Time,FT-21", "{t:%y/%m/%d %H:%M},{f}", {"date_order": "ymd"}),
        ("Tag,Time,Value,К", "{tag},{t},{v},Да", {"quality_column": "К", "good_quality": "Да"}),
        ("a,b,c,d,FT-21", "{t:%Y,%m,%d,%H},{f}", {"time_column": ["a", "b", "c", "d"]}),
        ("Time (CST),FT-21", "{t},{f}", {"timezone": "America/Chicago"}),
        ("Time (Greenwich),FT-21", "{utc},{f}", {"timezone": "UTC"}),
        ("Zeit,FT-21,Merker", "{t},{f},{bad:|*}", {"ignore_columns": "Merker"}),
        ("Tag,Time,Value,Merker", "{tag},{t},{v},{bad:|*}", {"ignore_columns": "Merker"}),
        ("Tag,Time,Value", "{late:FT-21|Dampf},{t},{f}", {"names": {"FT-21": ["FT-21", "Dampf"]}}),
    ],
    ids=lambda value: short(str(value)),
)
def test_the_plant_file_settles_it(outcome, head, pattern, settings):
    frame, said, _ = outcome(head, pattern, **settings)
    assert said == ""
    assert_is_truth(frame)


@pytest.mark.parametrize(
    ("head", "pattern"),
    [
        ("时间,FT-21,,,TT-22,,\n,设定,测量,输出,设定,测量,输出", "{t},62,{f},{op},475,{c},{op}"),
        ("Heure,FT-21,FT-21\n,Mesure,Consigne", "{t},{f},{late:60|62}"),
        ("Дата,Час,FT-21", "{t:%d.%m.%Y},{hour},{f}"),
    ],
    ids=short,
)
def test_a_guess_from_the_numbers_is_right_and_is_told(outcome, head, pattern):
    frame, said, _ = outcome(head, pattern)
    assert "is read as" in said
    assert_is_truth(frame)
