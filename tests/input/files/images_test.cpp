// Maps in images, as scanners and scripts save them.
#include <tiffio.h>

#include <cstring>
#include <random>

#include "input/reading.hpp"
#include "petsc/hdf5.hpp"

namespace calor {
namespace {

using hdf5::Id;

constexpr int nx = 37, ny = 21, nz = 5;
constexpr Bounds image_box{{{0, nx}, {0, ny}, {0, nz}}};

/// It has no symmetry, and uses every byte of a sample.
std::uint32_t pattern(int x, int y, int z, int bits)
{
  return std::uint32_t(x + 101 * y + 10007 * z + 1) * 2654435761U >> (32 - bits);
}

template <class Sample>
std::string image_bytes(int bits, bool big_endian = false, bool x_slowest = false)
{
  std::string bytes(nx * ny * nz * sizeof(Sample), '\0');
  for (int n = 0; n < nx * ny * nz; ++n) {
    const int x = n % nx, y = n / nx % ny, z = n / nx / ny;
    const auto sample = Sample(pattern(x, y, z, bits));
    char* const place = &bytes[sizeof(Sample) * (x_slowest ? (x * ny + y) * nz + z : n)];
    std::memcpy(place, &sample, sizeof sample);
    if (big_endian) std::reverse(place, place + sizeof sample);
  }
  return bytes;
}

std::string numpy_file(const std::string& code, const std::string& samples, const std::string& shape = "(5, 21, 37)",
                       const char* fortran = "False")
{
  const std::string header = text("{'descr': '", code, "', 'fortran_order': ", fortran, ", 'shape': ", shape, ", }\n");
  return text("\x93NUMPY\x01", '\0', char(header.size()), '\0', header, samples);
}

struct TiffForm {
  int bits = 8;
  const char* mode = "wl";
  int compression = COMPRESSION_NONE;
  bool tiled = false, real = false;
  int channels = 1, first_page = 0, pages = nz;
  std::string description{};
};

void write_tiff(const std::string& path, const TiffForm& form)
{
  TIFF* const tiff = TIFFOpen(path.c_str(), form.mode);
  const int width = form.tiled ? 16 : nx, height = form.tiled ? 16 : 8, row_bytes = (width * form.bits + 7) / 8;
  for (int z = form.first_page; z < form.first_page + form.pages; ++z) {
    for (const auto& [tag, value] : std::initializer_list<std::pair<int, int>>{
             {TIFFTAG_IMAGEWIDTH, nx},
             {TIFFTAG_IMAGELENGTH, ny},
             {TIFFTAG_BITSPERSAMPLE, form.bits},
             {TIFFTAG_SAMPLESPERPIXEL, form.channels},
             {TIFFTAG_COMPRESSION, form.compression},
             {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
             {TIFFTAG_PHOTOMETRIC, form.channels == 3 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISWHITE},
             {TIFFTAG_SAMPLEFORMAT, form.real ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT},
             {form.tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, height}})
      TIFFSetField(tiff, tag, value);
    if (form.tiled) TIFFSetField(tiff, TIFFTAG_TILEWIDTH, width);
    if (!form.description.empty()) TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, form.description.c_str());
    for (int top = 0, number = 0; top < ny; top += height)
      for (int left = 0; left < nx; left += width) {
        const int rows = form.tiled ? height : std::min(height, ny - top);
        std::vector<unsigned char> bytes(std::size_t(rows) * row_bytes * form.channels);
        for (int n = 0; n < rows * width; ++n) {
          const int x = n % width, y = n / width;
          std::uint32_t value = pattern(left + x, top + y, z, form.real ? 20 : form.bits);
          if (form.real) value = std::bit_cast<std::uint32_t>(float(value));
          unsigned char* const place = &bytes[y * row_bytes + x * form.bits / 8];
          if (form.bits < 8) *place |= value << (8 - form.bits - x * form.bits % 8);
          else std::memcpy(place, &value, form.bits / 8);
        }
        (form.tiled ? TIFFWriteEncodedTile : TIFFWriteEncodedStrip)(tiff, number++, bytes.data(), std::ssize(bytes));
      }
    TIFFWriteDirectory(tiff);
  }
  TIFFClose(tiff);
}

class Images : public Reading {
protected:
  Raster raster(const std::string& value) const { return files.raster(input::parse_map_file(value)); }

  Map whole(const std::string& value, const Bounds& box = image_box) const
  {
    Map map(raster(value), 3, box, {}, "m");
    map.load(box);
    return map;
  }

  /// Loads a part that wraps round all axes, and then another.
  void expect_pattern(const std::string& value, int bits, std::size_t sample_bytes) const
  {
    const Raster image = raster(value);
    ASSERT_THAT(image.pixels, ElementsAre(nx, ny, nz)) << value;
    EXPECT_EQ(std::visit([](const auto& all) { return sizeof all[0] * all.size(); },
                         image.read({{{1, 2}, {3}, {4}}}).samples),
              2 * sample_bytes)
        << value;
    Map map(image, 3, image_box, {true, true, true}, "m");
    for (const Bounds& part : {Bounds{{{-7, 9}, {-3, 4}, {-1, 0}}}, Bounds{{{8, 33}, {5, 18}, {2, 3}}}}) {
      map.load(part);
      for (int z = int(part[2].low); z <= part[2].high; ++z)
        for (int y = int(part[1].low); y <= part[1].high; ++y)
          for (int x = int(part[0].low); x <= part[0].high; ++x)
            ASSERT_EQ(map({x + 0.5, y + 0.5, z + 0.5}), pattern((x + nx) % nx, (y + ny) % ny, (z + nz) % nz, bits))
                << value;
    }
  }

  void expect_refused(Refusals cases) const
  {
    for (const auto& each : cases) EXPECT_THAT(refusal_of([&] { (void)raster(each.first); }), HasSubstr(each.second));
  }

  static void cut(const char* path, int bytes)
  {
    std::filesystem::resize_file(path, std::filesystem::file_size(path) - bytes);
  }
};

TEST_F(Images, TiffStacksOfEveryForm)
{
  for (const int bits : {1, 4, 8, 16, 32})
    for (const char* mode : {"wl", "wb", "w8"})
      for (const int compression : {COMPRESSION_NONE, COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE})
        for (const bool tiled : {false, true}) {
          SCOPED_TRACE(text(bits, " ", mode, " ", compression, " ", tiled));
          write_tiff("m.tif", {bits, mode, compression, tiled});
          expect_pattern("m.tif", bits, (bits + 7) / 8);
        }
  write_tiff("real.TIFF", {.bits = 32, .mode = "wb", .real = true});
  expect_pattern("real.TIFF", 20, 4);
}

TEST_F(Images, ImageJsStackWithOneDirectory)
{
  const std::string description("ImageJ=1.54\nimages=5\nslices=5\n\0", 31);
  const auto big = [](std::size_t value, int bytes) {
    std::string word;
    while (bytes--) word += char(value >> 8 * bytes);
    return word;
  };
  std::string head = "MM" + big(42, 2) + big(8, 4) + big(7, 2);
  const std::size_t after = 8 + 2 + 7 * 12 + 4;
  for (const auto& [tag, value] : std::initializer_list<std::pair<int, std::size_t>>{{256, nx},
                                                                                     {257, ny},
                                                                                     {258, 16},
                                                                                     {262, 1},
                                                                                     {270, after},
                                                                                     {273, after + description.size()},
                                                                                     {279, 2 * nx * ny}})
    head += big(tag, 2) + (tag == 270 ? big(2, 2) + big(description.size(), 4) : big(4, 2) + big(1, 4)) + big(value, 4);
  write("m.tif", head + big(0, 4) + description + image_bytes<std::uint16_t>(16, true));
  expect_pattern("m.tif", 16, 2);
  cut("m.tif", 1);
  expect_refused({{"m.tif", "cut off"}});
}

TEST_F(Images, AFolderOfSlicesGoesByTheirNumbers)
{
  write("scan/notes.txt", "");
  write("scan/._rock2_9_8bit.tif", "");
  for (int z = 0; z < nz; ++z) write_tiff(text("scan/rock2_", z + 8, "_8bit.tif"), {.first_page = z, .pages = 1});
  expect_pattern("scan", 8, 1);
  write_tiff("scan/rock2_10_8bit.tif", {.bits = 16, .pages = 1});
  expect_refused({{"scan/", "rock2_10_8bit.tif has another size or type"}});
  std::filesystem::remove("scan/rock2_10_8bit.tif");
  expect_refused(
      {{"scan", "a slice is missing between scan/rock2_9_8bit.tif and rock2_11_8bit.tif"}, {".", "no slices"}});
  write_tiff("scan/preview.tif", {.pages = 1});
  expect_refused({{"scan", "preview.tif"}});
}

TEST_F(Images, TiffsThatAreNoMaps)
{
  write_tiff("rgb.tif", {.channels = 3});
  write_tiff("channels.tif", {.description = "ImageJ=1.54\nimages=5\nchannels=5\n"});
  write_tiff("short.tif", {.description = "ImageJ=1.54\nimages=9\n"});
  write("words.tif", "1,2\n");
  write("m.png", "\x89PNG\r\n");
  expect_refused({{"rgb.tif", "colour"},
                  {"channels.tif", "channels"},
                  {"short.tif", "5 of its 9 pages"},
                  {"words.tif", "not a TIFF"},
                  {"m.png", "grey TIFF"}});
  for (int bytes = 30; bytes < 4500; bytes += 293) {
    write_tiff("cut.tif", {});
    cut("cut.tif", bytes);
    expect_refused({{"cut.tif", "cut off"}});
  }
}

TEST_F(Images, RawFiles)
{
  write("m.raw", image_bytes<std::uint8_t>(8));
  write("m.bin", image_bytes<std::uint16_t>(16));
  write("f.raw", image_bytes<float>(20));
  expect_pattern("m.raw:uint8:37x21x5", 8, 1);
  expect_pattern("./m.bin:uint16:37x21x5", 16, 2);
  expect_pattern("f.raw:float32:37X21X5", 20, 4);
  expect_refused({{"m.raw", "m.raw:uint8:"},
                  {"m.raw:uint8:37x21x6", "3885 bytes: 37 x 21 x 6 pixels of 8 bits take 4662"},
                  {"m.raw:uint8:37x21", "wrong length"},
                  {"m.raw:byte:37x21x5", "unknown"},
                  {"m.raw:uint8:99999x99999x99999", "limit"},
                  {"m.raw:uint8:99999999999999999999", "limit"}});
}

TEST_F(Images, NumpyArrays)
{
  write("m.npy", numpy_file("|b1", image_bytes<std::uint8_t>(1)));
  expect_pattern("m.npy", 1, 1);
  write("m.npy", numpy_file(">i8", image_bytes<std::int64_t>(32, true)));
  expect_pattern("m.npy", 32, 8);
  write("m.npy", numpy_file("<f4", image_bytes<float>(20, false, true), "(5, 21, 37)", "True"));
  expect_pattern("m.npy", 20, 4);
  write("m.npy", numpy_file("|i1", "\x01\x02\x03\x04\x05\xFF", "(2, 3)", "True"));
  EXPECT_EQ(whole("m.npy", {{{0, 3}, {0, 2}, {0, 1}}})({1.5, 0.5, 0}), 3);
  EXPECT_EQ(whole("m.npy", {{{0, 3}, {0, 2}, {0, 1}}})({2.5, 1.5, 0}), -1);
  cut("m.npy", 1);
  write("rgb.npy", numpy_file("|u1", "abc", "(1, 1, 1, 3)"));
  write("complex.npy", numpy_file("<c16", ""));
  write("huge.npy", numpy_file("|u1", "", "(100000, 100000, 100000)"));
  expect_refused({{"m.npy", "cut off"}, {"rgb.npy", "colours"}, {"complex.npy", "<c16"}, {"huge.npy", "limit"}});
}

TEST_F(Images, MetaImages)
{
  const std::string head = "ObjectType = Image\r\nNDims = 3\r\nDimSize = 37 21 5\r\nElementType = MET_USHORT\r\n";
  write("a/my scan.raw", "header" + image_bytes<std::uint16_t>(16, true));
  write("a/m.mhd", head + "BinaryDataByteOrderMSB = True\r\nHeaderSize = -1\r\nElementDataFile = my scan.raw\r\n");
  write("m.mha", head + "ElementDataFile = LOCAL\r\n" + image_bytes<std::uint16_t>(16));
  expect_pattern("a/m.mhd", 16, 2);
  expect_pattern("m.mha", 16, 2);
  write("zipped.mhd", head + "CompressedData = True\nElementDataFile = m.zraw\n");
  write("lost.mhd", head + "ElementDataFile = lost.raw");
  write("cut.mhd", head);
  expect_refused({{"zipped.mhd", "compressed"}, {"lost.mhd", "cannot read lost.raw"}, {"cut.mhd", "cut off"}});
}

TEST_F(Images, PackedDatasetsAreUnpacked)
{
  {
    const hsize_t count = 3;
    const std::array<std::int16_t, 3> samples{10, -32767, -4};
    const Id file(H5Fcreate("m.nc", H5F_ACC_EXCL, H5P_DEFAULT, H5P_DEFAULT)),
        space(H5Screate_simple(1, &count, nullptr));
    const Id dataset(H5Dcreate2(file, "k", H5T_STD_I16BE, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
    H5Dwrite(dataset, H5T_NATIVE_INT16, H5S_ALL, H5S_ALL, H5P_DEFAULT, samples.data());
    for (const auto& [key, value] : {std::pair{"scale_factor", -0.5}, {"add_offset", 100.0}, {"_FillValue", -32767.0}})
      H5Awrite(Id(H5Acreate2(dataset, key, H5T_IEEE_F32LE, Id(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT)),
               H5T_NATIVE_DOUBLE, &value);
  }
  const Map map = whole("m.nc:k", {{{0, 3}}});
  EXPECT_THAT((std::array{map({0.5}), map({1.5}), map({2.5})}), ElementsAre(95, testing::IsNan(), 102));
  EXPECT_EQ(map.bounds({{{2.1, 2.2}}}), (Interval{102, 102}));
  EXPECT_EQ(map.bounds({{{0, 3}}}), (Interval{-HUGE_VAL, HUGE_VAL}));
}

TEST_F(Images, AVirtualDatasetNeedsItsSource)
{
  std::filesystem::create_directory("data");
  {
    const std::array<hsize_t, 3> shape{nz, ny, nx};
    const Id space(H5Screate_simple(3, shape.data(), nullptr)), settings(H5Pcreate(H5P_DATASET_CREATE));
    const auto create = [&](const char* path) {
      const Id file(H5Fcreate(path, H5F_ACC_EXCL, H5P_DEFAULT, H5P_DEFAULT));
      return Id(H5Dcreate2(file, "k", H5T_STD_U16LE, space, H5P_DEFAULT, settings, H5P_DEFAULT));
    };
    H5Dwrite(create("data/source.h5"), H5T_STD_U16LE, H5S_ALL, H5S_ALL, H5P_DEFAULT,
             image_bytes<std::uint16_t>(16).data());
    H5Pset_virtual(settings, space, "source.h5", "k", space);
    create("data/view.h5");
  }
  expect_pattern("data/view.h5", 16, 2);
  std::filesystem::remove("data/source.h5");
  expect_refused({{"data/view.h5", "source.h5:k, is missing"}});
}

TEST_F(Images, RowsAndBoundsAgreeWithSinglePoints)
{
  std::mt19937 random(7);
  std::uniform_real_distribution<double> unit(0, 1);
  std::vector<float> samples(std::size_t(nx) * ny * nz);
  for (float& sample : samples) sample = float(unit(random));
  Map map(raster_in_memory({nx, ny, nz}, samples), 3, image_box, {true, false, true}, "m");
  EXPECT_EQ(map.bounds(image_box), (Interval{-HUGE_VAL, HUGE_VAL}));
  map.load({{{-9, 12}, {4, 21}, {0, 5}}});
  int finite = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const int x = int(random() % 30) - 15, y = int(random() % 22), z = int(random() % 7) - 1,
              count = int(random() % 6) + 1;
    std::vector<double> xs(count), values(count);
    std::iota(xs.begin(), xs.end(), x + 0.5);
    Interval expected{HUGE_VAL, -HUGE_VAL};
    for (const double at_z : {z + 0.5, z + 1.5}) {
      map.evaluate({{{xs.data()}, {nullptr, y + 0.5}, {nullptr, at_z}}}, count, values.data());
      for (int n = 0; n < count; ++n) {
        const bool loaded = x + n >= -10 && x + n <= 13 && y >= 3;
        const double sample = samples[((int(at_z + nz) % nz) * ny + std::min(y, ny - 1)) * nx + (x + n + nx) % nx];
        ASSERT_THAT(values[n], testing::NanSensitiveDoubleEq(loaded ? sample : NAN));
        expected = {std::min(expected.low, loaded ? sample : -HUGE_VAL),
                    std::max(expected.high, loaded ? sample : HUGE_VAL)};
      }
    }
    ASSERT_EQ(map.bounds({{{xs.front(), xs.back()}, {y + 0.2, y + 0.7}, {z + 0.5, z + 1.5}}}), expected);
    finite += std::isfinite(expected.low);
  }
  EXPECT_GT(finite, 100);
}

}  // namespace
}  // namespace calor
