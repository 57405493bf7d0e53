# Makes the files that the manual's commands take to be the reader's own.

# A small copy of the shipped grid, between these degrees west, north, east and south. Its valleys lie below the sea.
grid() {
  gdal_translate -q -outsize 48 48 -scale 236 1076 -300 2000 -a_ullr "${@:2}" "$ROOT/scenes/data/jacksboro.tif" "$1"
}
grid dem.tif -122.3 46.32 -122.1 46.12
grid monterey.tif -122.4 37.1 -121.4 36.4
cp dem.tif helens.dem
cp dem.tif denali.tif
cp dem.tif grand_canyon.tif
gdal_translate -q -ot Byte -scale -300 2000 1 4 dem.tif landcover.tif
python3 -m zipfile -c survey.zip dem.tif

mkdir data dems geo tiles
cp dem.tif monterey.tif dems
cp "$ROOT/tests/cases/tile-west.tif" a.tif
cp "$ROOT/tests/cases/tile-east.tif" b.tif
cp a.tif b.tif tiles
cp "$ROOT/tests/cases/world-180.tif" world.tif
cp "$ROOT/tests/cases/town-rd.city.json" town.city.json
ogr2ogr lakes.shp "$ROOT/tests/cases/lake-utm.geojson"
ogr2ogr -nln lakes water.gpkg lakes.shp

echo '<gpx><trk><trkseg><trkpt lat="46.15" lon="-122.25"/><trkpt lat="46.2" lon="-122.2"/></trkseg></trk></gpx>' >walk.gpx
echo '{"type": "Feature", "properties": {"name": "Top"}, "geometry": {"type": "Point", "coordinates": [-122.2, 46.2]}}' \
  >peaks.geojson

for name in old new; do cp "$ROOT/tests/saved/v1/results.json" $name.json; done
for name in old new preview; do cp "$ROOT/tests/saved/v2/picture.png" $name.png; done
cp -r "$ROOT/results" .
