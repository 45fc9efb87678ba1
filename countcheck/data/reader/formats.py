"""Telling a file's format, by its content before its name."""

import re
from enum import Enum
from pathlib import PurePath

from ...support.errors import CountcheckError


class Format(Enum):
    TEXT = "text"
    WORKBOOK = "workbook"
    PARQUET = "Parquet"
    FEATHER = "Feather"
    STATA = "Stata"
    SAS = "SAS"
    SAS_TRANSPORT = "SAS transport"
    SPSS = "SPSS"
    SPSS_PORTABLE = "SPSS portable"
    R = "R"


_SIGNATURES = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": Format.WORKBOOK,
    rb"ARROW1\x00\x00": Format.FEATHER,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": Format.STATA,
    rb"HEADER RECORD\*{7}LIB": Format.SAS_TRANSPORT,
    rb"\x00{12}\xc2\xea\x81\x60": Format.SAS,
    rb"\$FL[23]@": Format.SPSS,
    rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n|B\n[\x02\x03]\x00": Format.R,
}
_SUFFIXES = {
    ".dta": Format.STATA,
    ".parquet": Format.PARQUET,
    ".sas7bdat": Format.SAS,
    ".xpt": Format.SAS_TRANSPORT,
    ".sav": Format.SPSS,
    ".zsav": Format.SPSS,
    ".por": Format.SPSS_PORTABLE,
    **dict.fromkeys([".rds", ".rdata", ".rda"], Format.R),
}
_TEXT_START = rb"(?:\xef\xbb\xbf)?\s*"
_NOT_READ = {
    rb"%PDF-": "a PDF document",
    rb"SQLite format 3\x00": "an SQLite database",
    rb".{4}Standard (Jet|ACE) DB": "an Access database",
    rb".{8}DUCK\x40": "a DuckDB database",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x89HDF\r\n": "an HDF5 or NetCDF file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code",
    rb"Obj\x01": "an Avro file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"\*\*COMPRESSED\*\*|LIB CONTROL": "a SAS CPORT file",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalogue of formats",
    rb".{8}ENCRYPTED": "an encrypted SPSS file",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb".{257}ustar": "a tar archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "an image",
    rb"\{\\rtf": "an RTF document",
    _TEXT_START + rb"(?i:<!doctype html|<html|<table)": "a web page",
    _TEXT_START + rb"<\?xml": "an XML file",
    _TEXT_START + rb'(\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\[\s*["\d]': "a JSON file",
    _TEXT_START + rb"(%[^\n]*\n\s*)*(?i:@relation\s)": "an ARFF file",
}
_SUFFIXES_NOT_READ = {
    ".dbf": "a dBase table",
    ".doc": "a Word document",
    ".fst": "an fst file",
    ".jmp": "a JMP table",
    ".qs": "a qs file",
    ".shp": "a shapefile",
}


def not_read(name: str, what: str) -> CountcheckError:
    remedy = "Unpack it first." if what.endswith("archive") else "Export its table as CSV, or pass a data frame."
    return CountcheckError(f"'{name}' is {what}, a format that countcheck does not read. {remedy}")


def format_of(content: bytes, name: str) -> Format:
    start, suffix = content[:2000], PurePath(name).suffix.lower()
    if start.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return Format.PARQUET
    if re.sub(rb"[\r\n]", b"", start)[456:464] == b"SPSSPORT":
        return Format.SPSS_PORTABLE
    foreign = next((what for pattern, what in _NOT_READ.items() if re.match(pattern, start, re.DOTALL)), None)
    if foreign or (suffix in _SUFFIXES_NOT_READ and b"\x00" in start):
        raise not_read(name, foreign or _SUFFIXES_NOT_READ[suffix])
    known = (kind for pattern, kind in _SIGNATURES.items() if re.match(pattern, start))
    return next(known, _SUFFIXES.get(suffix, Format.TEXT))
