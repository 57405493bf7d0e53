"""Has GDAL write small data sets, and records how GDAL reads them. `src/geo/differential.rs` reads them too.

Usage: gdal_oracle.py random FOLDER COUNT, or gdal_oracle.py coasts FOLDER LAND. Each case is a line of JSON on the
standard output.
"""

import json
import math
import random
import sys
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

Case = dict[str, Any]

COMMON = [4326, 4269, 4258, 32633, 32719, 26910, 25832, 3857, 27700, 2056, 28992, 3067, 2193, 5070, 3031, 2286]
# Systems without an EPSG code, each with a longitude and latitude at which it is used.
CUSTOM = [
    ("+proj=tmerc +lon_0=15.004 +k=0.9996 +x_0=500000 +datum=WGS84", 15, 45),
    ("+proj=utm +zone=33 +datum=WGS84 +units=km", 15, 45),
    ("+proj=utm +zone=33 +datum=WGS84 +units=ft", 15, 45),
    ("+proj=utm +zone=33 +ellps=bessel +towgs84=600,70,400", 15, 45),
    ("+proj=lcc +lat_0=45 +lat_1=33 +lat_2=45 +lon_0=-97 +datum=NAD83", -97, 40),
    ("+proj=merc +lat_ts=40 +datum=WGS84", 10, 60),
    ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", 10, 50),
    ("ESRI:102003", -100, 40),
    ("ESRI:54009", 20, 10),
]
VERTICAL = [5773, 3855, 5703, 6360, 8228, 5715, 5701, 5709, 6358, 5754]
UNITS = {"m": 1.0, "metre": 1.0, "ft": 0.3048, "foot": 0.3048, "US survey foot": 0.3048, "cm": 0.01, "km": 1000.0}
TYPES = ["Byte", "Int16", "UInt16", "Int32", "UInt32", "Float32", "Float64"]
RASTER_FORMATS = {"GTiff": "tif", "COG": "tif", "AAIGrid": "asc", "PNG": "png", "XYZ": "xyz"}
FOREIGN_FORMATS = {"HFA": "img", "EHdr": "bil", "netCDF": "nc", "ENVI": "dat", "GSAG": "grd", "GPKG": "gpkg"}
VECTOR_FORMATS = {"ESRI Shapefile": "shp", "GeoJSON": "geojson", "GPKG": "gpkg", "FlatGeobuf": "fgb", "GML": "gml"}
NAMES = {"UTF-8": "琵琶湖 Étang", "CP1252": "Étang", "CP1251": "Байкал", "CP932": "琵琶湖", "CP850": "Étang"}
# Longitude, latitude and system. They include the date line, both poles, feet, and datums far from WGS 84.
COASTS = [
    (12.5, 44.5, "EPSG:32633"),
    (-122.5, 37.8, "EPSG:26910"),
    (-71.6, -33.0, "EPSG:32719"),
    (151.2, -33.9, "EPSG:7856"),
    (139.8, 35.3, "EPSG:30169"),
    (-4.5, 52.5, "EPSG:27700"),
    (4.5, 52.3, "EPSG:28992"),
    (22.0, 60.5, "EPSG:3067"),
    (174.8, -41.3, "EPSG:2193"),
    (18.4, -33.9, "EPSG:2048"),
    (-76.0, 35.5, "EPSG:2264"),
    (-150.0, 60.0, "EPSG:3338"),
    (179.9, 65.5, "EPSG:32660"),
    (-179.9, 68.0, "EPSG:3832"),
    (-179.5, -84.0, "EPSG:3031"),
    (-35.0, 84.0, "EPSG:3413"),
    (72.8, 19.0, "EPSG:3857"),
    (-1.5, 46.0, "EPSG:27572"),
    (-77.3, 4.0, "EPSG:9377"),
    (3.4, 6.4, "ESRI:54009"),
]


def system(text: str) -> Any:
    found = osr.SpatialReference()
    found.SetFromUserInput(text)
    found.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return found


def convert(source: Any, target: Any, x: float, y: float) -> list[float]:
    return list(osr.CoordinateTransformation(source, target).TransformPoint(x, y)[:2])


def in_degrees(source: Any, x: float, y: float) -> list[float] | None:
    if source is None or not (source.IsProjected() or source.IsGeographic()):
        return None
    flat = source.Clone()
    flat.StripVertical()
    return convert(flat, system("EPSG:4326"), x, y)


class Writer:
    def __init__(self) -> None:
        kinds = (osr.OSR_CRS_TYPE_PROJECTED, osr.OSR_CRS_TYPE_GEOGRAPHIC_2D)
        listed = osr.GetCRSInfoListFromDatabase("EPSG")
        self.known = {int(it.code): it for it in listed if it.type in kinds and not it.deprecated}
        self.codes = sorted(self.known)
        self.random = random.Random()

    def sometimes(self, chance: float) -> bool:
        return self.random.random() < chance

    def place(self) -> tuple[Any, list[float], float]:
        """A system, a position in its area of use, and the side of a cell."""
        if self.sometimes(0.15):
            text, east, north = self.random.choice(CUSTOM)
        else:
            area = self.known[self.random.choice(COMMON if self.sometimes(0.4) else self.codes)]
            width = (area.east_lon_degree - area.west_lon_degree) % 360 or 360
            text = f"EPSG:{area.code}"
            east = (area.west_lon_degree + self.random.uniform(0.3, 0.7) * width + 180) % 360 - 180
            north = self.random.uniform(0.3, 0.7) * (area.north_lat_degree - area.south_lat_degree)
            north += area.south_lat_degree
            if self.sometimes(0.2):
                text += f"+{self.random.choice(VERTICAL)}"
        position = convert(system("EPSG:4326"), system(text.split("+")[0] or text), east, north)
        if not all(map(math.isfinite, position)):
            raise RuntimeError("the system has no place there")
        return system(text), position, 0.001 if system(text).IsGeographic() else 30.0

    def tiff_options(self, kind: str) -> list[str]:
        pick = self.random.choice
        codec = pick(["NONE", "LZW", "DEFLATE", "ZSTD", "PACKBITS", "LERC", "LERC_ZSTD", "LZMA"])
        options = [f"COMPRESS={codec}", f"ENDIANNESS={pick(['LITTLE', 'LITTLE', 'BIG'])}"]
        if codec in ("LZW", "DEFLATE", "ZSTD"):
            # libtiff 4.5 does not read back its own float predictor from a big-endian file.
            takes_floats = kind.startswith("Float") and "ENDIANNESS=BIG" not in options
            options.append(f"PREDICTOR={pick([1, 2, 3] if takes_floats else [1, 2])}")
        rare = [
            "TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16",
            "BLOCKYSIZE=3",
            "BIGTIFF=YES",
            "INTERLEAVE=BAND",
            "SPARSE_OK=YES",
            "GEOTIFF_KEYS_FLAVOR=ESRI_PE",
            f"GEOTIFF_VERSION={pick(['1.0', '1.1'])}",
            pick(["PROFILE=BASELINE", "PROFILE=BASELINE TFW=YES", "PROFILE=GeoTIFF"]),
            {"Byte": pick(["NBITS=1", "NBITS=4", "PIXELTYPE=SIGNEDBYTE"]), "UInt16": "NBITS=12"}.get(kind, ""),
        ]
        return options + [word for words in rare if self.sometimes(0.15) for word in words.split()]

    def describe(self, data: Any, chance: float) -> None:
        """Gives the first band some of what bears on its heights."""
        band = data.GetRasterBand(1)
        if self.sometimes(chance):
            band.SetNoDataValue(self.random.choice([0, 1, 7]))
        if self.sometimes(chance):
            band.SetScale(self.random.choice([0.1, 2.5, -1.0]))
        if self.sometimes(chance):
            band.SetOffset(self.random.choice([-50.0, 1000.5]))
        if self.sometimes(chance):
            band.SetUnitType(self.random.choice(sorted(UNITS)))

    def raster(self, folder: Path) -> Path:
        pick = self.random.choice
        formats = FOREIGN_FORMATS if self.sometimes(0.08) else RASTER_FORMATS
        driver = "GTiff" if self.sometimes(0.45) else pick(sorted(formats))
        kind = pick(["Byte", "UInt16"] if driver == "PNG" else TYPES)
        width, height = self.random.randint(2, 40), self.random.randint(2, 40)
        bands = pick([1, 1, 1, 2, 5] if driver in ("GTiff", "COG") else [1, 1, 2] if driver == "PNG" else [1])
        data = gdal.GetDriverByName("MEM").Create("", width, height, bands, gdal.GetDataTypeByName(kind))
        numbers = np.random.default_rng(self.random.getrandbits(32))
        for index in range(bands):
            values = numbers.uniform(0 if kind[0] in "BU" else -100, 250, (height, width))
            values[numbers.random((height, width)) < 0.2] = pick([0, 7])
            values[: 16 * self.sometimes(0.2)] = 0
            data.GetRasterBand(index + 1).WriteArray(values)
        if bands == 2 and self.sometimes(0.7):
            data.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)
        crs, (x, y), side = self.place()
        is_free = driver in ("GTiff", "PNG")
        turn, down = side * 0.2 * (is_free and self.sometimes(0.1)), pick([-1, -1, -1, -0.5, 1 if is_free else -1])
        if driver == "XYZ" or self.sometimes(0.95):
            data.SetGeoTransform([x, side, turn, y, turn, down * side])
            if self.sometimes(0.9):
                data.SetSpatialRef(crs)
        if self.sometimes(0.2):
            data.SetMetadataItem("AREA_OR_POINT", "Point")
        self.describe(data, 0.3)
        if self.sometimes(0.15):
            data.CreateMaskBand(gdal.GMF_PER_DATASET)
            data.GetRasterBand(1).GetMaskBand().WriteArray(255 * (numbers.random((height, width)) < 0.7))
        options = {"GTiff": self.tiff_options(kind), "PNG": ["WORLDFILE=YES"] * self.sometimes(0.5)}.get(driver, [])
        path = folder / f"data.{(RASTER_FORMATS | FOREIGN_FORMATS)[driver]}"
        gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", pick(["YES", "YES", "NO"]))
        gdal.GetDriverByName(driver).CreateCopy(str(path), data, options=options).FlushCache()
        if driver == "GTiff" and self.sometimes(0.1):
            gdal.Open(str(path), gdal.GA_Update).BuildOverviews("NEAREST", [2])
        if self.sometimes(0.25):
            self.amend(gdal.Open(str(path)))
        return path

    def amend(self, data: Any) -> None:
        """What is set on a file that is open for reading goes into its .aux.xml."""
        self.describe(data, 0.3)
        if self.sometimes(0.3):
            crs, (x, y), side = self.place()
            data.SetGeoTransform([x, side, 0, y, 0, -side])
            data.SetSpatialRef(crs)
        if self.sometimes(0.3):
            data.GetRasterBand(1).ComputeStatistics(False)

    def polygons(self, folder: Path) -> Path:
        driver = self.random.choice(["ESRI Shapefile", "GeoJSON"] * 6 + sorted(VECTOR_FORMATS))
        path, encoding = folder / f"data.{VECTOR_FORMATS[driver]}", self.random.choice(sorted(NAMES))
        crs, (x, y), side = self.place()
        data = ogr.GetDriverByName(driver).CreateDataSource(str(path))
        options = [f"ENCODING={encoding}"] * (driver == "ESRI Shapefile")
        layer = data.CreateLayer("data", crs, ogr.wkbMultiPolygon, options)
        for name, kind in [("surveyed", ogr.OFTDate), ("name", ogr.OFTString), ("depth", ogr.OFTReal)]:
            layer.CreateField(ogr.FieldDefn(name, kind))
        for index in range(self.random.randint(2, 4)):
            centre = ogr.CreateGeometryFromWkt(f"POINT ({x + 30 * side * index} {y})")
            shape = centre.Buffer(self.random.uniform(5, 12) * side, 2)
            if self.sometimes(0.5):
                shape = shape.Difference(centre.Buffer(2 * side, 1))
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(ogr.ForceToMultiPolygon(shape))
            if self.sometimes(0.8):
                feature.SetField("name", f"{NAMES[encoding]} {index}")
            layer.CreateFeature(feature)
        if driver == "ESRI Shapefile" and self.sometimes(0.2):
            layer.SyncToDisk()
            data.Release()
            data = gdal.OpenEx(str(path), gdal.OF_UPDATE, open_options=["AUTO_REPACK=NO"])
            data.GetLayer().DeleteFeature(0)
        return path


def vertical_axis(crs: Any) -> Case:
    if crs is None or not crs.IsVertical():
        return {"unit": "metre", "direction": "up"}
    whole = json.loads(crs.ExportToPROJJSON())
    vertical = whole.get("source_crs", whole).get("components", [whole])[-1]
    return dict(vertical.get("source_crs", vertical)["coordinate_system"]["axis"][0])


def read_raster(path: Path) -> Case:
    data = gdal.Open(str(path))
    band, crs = data.GetRasterBand(1), data.GetSpatialRef()
    stored = band.ReadAsArray().astype(np.float64)
    is_void = (band.GetMaskBand().ReadAsArray() == 0) | (stored == band.GetNoDataValue())
    last = data.GetRasterBand(data.RasterCount)
    if data.RasterCount > 1 and last.GetColorInterpretation() == gdal.GCI_AlphaBand:
        is_void |= last.ReadAsArray() == 0
    metres = stored * (band.GetScale() or 1) + (band.GetOffset() or 0)
    axis = vertical_axis(crs)
    metres *= UNITS.get(band.GetUnitType(), 1 if axis["unit"] == "metre" else axis["unit"]["conversion_factor"])
    if axis["direction"] == "down":
        metres = -metres
    transform = data.GetGeoTransform(can_return_null=True)
    if transform == (0, 1, 0, 0, 0, 1):
        transform = None
    return {
        "size": [data.RasterXSize, data.RasterYSize],
        "metres": [None if void else value for value, void in zip(metres.flat, is_void.flat, strict=True)],
        "transform": transform,
        "point": transform and [transform[0], transform[3]],
        "degrees": transform and in_degrees(crs, transform[0], transform[3]),
    }


def read_polygons(path: Path) -> Case:
    data = ogr.Open(str(path))
    layer = data.GetLayer()
    features = [(it.items().get("name"), it.geometry().GetEnvelope(), it.geometry().Area()) for it in layer]
    point = [features[0][1][0], features[0][1][2]]
    return {"features": features, "point": point, "degrees": in_degrees(layer.GetSpatialRef(), *point)}


def random_cases(folder: Path, count: int) -> None:
    writer, seed = Writer(), 0
    while count:
        seed += 1
        writer.random.seed(seed)
        (folder / str(seed)).mkdir()
        try:
            write, read = (writer.raster, read_raster) if writer.sometimes(0.75) else (writer.polygons, read_polygons)
            path = write(folder / str(seed))
            print(json.dumps({"path": str(path), **read(path)}, allow_nan=False))
            count -= 1
        except (RuntimeError, TypeError, ValueError):
            # GDAL cannot write this combination, or cannot convert its system.
            continue


def coasts(folder: Path, land: str) -> None:
    """The land is rasterised finely in degrees and then warped, so that no polygon is ever projected."""
    for east, north, text in COASTS:
        crs = system(text)
        (x, y), reach = convert(system("EPSG:4326"), crs, east, north), 300_000 / crs.GetLinearUnits()
        is_wide = abs(east) > 170 or abs(north) > 80
        box = [-180 if is_wide else east - 9, max(north - 6, -90), 180 if is_wide else east + 9, min(north + 6, 90)]
        size = {"width": 12_000 if is_wide else 1800, "height": 1200}
        fine = gdal.Rasterize("", land, format="MEM", outputType=gdal.GDT_Byte, burnValues=1, outputBounds=box, **size)
        bounds = [x - reach, y - reach, x + reach, y + reach]
        grid = gdal.Warp(
            "", fine, format="MEM", dstSRS=crs, outputBounds=bounds, width=120, height=120, errorThreshold=0
        )
        path = folder / f"{text.replace(':', '-')}.tif"
        gdal.GetDriverByName("GTiff").CreateCopy(str(path), grid).FlushCache()
        print(json.dumps({"path": str(path)}))


def main() -> None:
    gdal.UseExceptions()
    ogr.UseExceptions()
    osr.UseExceptions()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.SetConfigOption("GTIFF_REPORT_COMPD_CS", "YES")
    if sys.argv[1] == "coasts":
        coasts(Path(sys.argv[2]), sys.argv[3])
    else:
        random_cases(Path(sys.argv[2]), int(sys.argv[3]))


if __name__ == "__main__":
    main()
