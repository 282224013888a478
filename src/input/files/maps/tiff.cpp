#include "input/files/maps/tiff.hpp"

#include <tiffio.h>

#include <algorithm>
#include <cstdio>
#include <memory>

#include "formula/text.hpp"
#include "input/files/files.hpp"
#include "input/files/limits.hpp"
#include "input/files/maps/block.hpp"

namespace calor::input {
namespace {

struct TiffPage {
  std::int64_t columns = 0, rows = 0;
  int bits = 0;
  SampleType type;  ///< samples of less than 8 bits are kept as bytes
  bool operator==(const TiffPage&) const = default;
};

/// An open file, which stands at one of its pages.
class TiffFile {
public:
  explicit TiffFile(std::string path) : path_(std::move(path)), length_(file_length(path_))
  {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(TIFFOpenOptionsAlloc(),
                                                                               TIFFOpenOptionsFree);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), keep_message, &error_);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), keep_message, nullptr);
    tiff_.reset(TIFFOpenExt(path_.c_str(), "rm", options.get()));
    if (!tiff_) throw damaged();
    if (is_thumbnail() && !next_page()) throw Fault(path_, " holds only thumbnails");
  }
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;

  bool next_page()
  {
    do {
      if (TIFFLastDirectory(tiff_.get())) return false;
      if (!TIFFReadDirectory(tiff_.get())) throw damaged();
    } while (is_thumbnail());
    return true;
  }

  [[nodiscard]] TiffPage page() const
  {
    if (field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) != 1) throw coloured();
    if (field<std::uint32_t>(TIFFTAG_IMAGEDEPTH) > 1) throw Fault(path_, " has deep pages; save a page for each slice");
    const int bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE), format = field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    SampleType type{.bytes = (bits + 7) / 8};
    if (format == SAMPLEFORMAT_INT) type.kind = SampleType::Kind::signed_integer;
    if (format == SAMPLEFORMAT_IEEEFP) type.kind = SampleType::Kind::real;
    const bool packed = (bits == 1 || bits == 2 || bits == 4) && format == SAMPLEFORMAT_UINT;
    if (!type.is_known() || format > SAMPLEFORMAT_VOID || (bits % 8 != 0 && !packed))
      throw Fault(path_, " has samples of ", bits, " bits that cannot be read; save integers of 8, 16 or 32 bits, or ",
                  "reals of 32");
    const TiffPage page{field<std::uint32_t>(TIFFTAG_IMAGEWIDTH), field<std::uint32_t>(TIFFTAG_IMAGELENGTH), bits,
                        type};
    check_size("a page of " + path_, {page.columns, page.rows, 1}, limits::page_pixels);
    check_size("a tile of " + path_, tile_size(page), limits::page_pixels);
    check_storage(page);
    return page;
  }

  /// The number of pages that ImageJ's description claims, or 0. Refuses pages that are not the slices of one volume.
  [[nodiscard]] std::int64_t described_pages() const
  {
    const char* const words = field<const char*>(TIFFTAG_IMAGEDESCRIPTION);
    const std::string description = words ? words : "";
    const auto number = [&](const std::string& key) {
      const std::size_t at = description.find(key);
      return at == description.npos ? 0 : std::strtoll(&description[at + key.size()], nullptr, 10);
    };
    if (number("\nchannels=") > 1 || number(" SizeC=\"") > 1) throw coloured();
    if ((number("\nslices=") > 1 && number("\nframes=") > 1) || (number(" SizeZ=\"") > 1 && number(" SizeT=\"") > 1))
      throw Fault(path_, " holds volumes at several times; save one of them");
    return description.starts_with("ImageJ=") ? number("\nimages=") : 0;
  }

  /// ImageJ gives a stack above 4 GB one directory, and lets the other pages follow the first. Call at the first page.
  [[nodiscard]] std::optional<ImageBlock> undivided_stack() const
  {
    const std::int64_t pages = described_pages();
    if (pages < 2 || !TIFFLastDirectory(tiff_.get())) return {};
    const TiffPage first = page();
    const ImageBlock block{path_,
                           {first.columns, first.rows, pages},
                           first.type,
                           std::int64_t(TIFFGetStrileOffset(tiff_.get(), 0)),
                           TIFFIsBigEndian(tiff_.get()) != 0};
    check_size(path_, block.size, limits::image_pixels);
    if (is_compressed() || TIFFIsTiled(tiff_.get()) || first.bits < 8 || block.offset + block.bytes() > length_)
      throw Fault(path_, " is cut off: it lacks some of its ", pages, " pages");
    return block;
  }

  /// Unpacks only the tiles or strips that meet the window.
  void read_page(const Window& window, std::int64_t z_slot, Canvas& canvas) const
  {
    const TiffPage whole = page();
    const ImageSize tile = tile_size(whole);
    const std::int64_t row_bytes = (tile[0] * whole.bits + 7) / 8, across = (whole.columns + tile[0] - 1) / tile[0];
    std::vector<std::byte> stored(row_bytes * tile[1]), widened(whole.bits < 8 ? tile[0] : 0);
    for (std::int64_t x = 0; x < whole.columns; x += tile[0]) {
      if (const auto column = std::ranges::lower_bound(window[0], x);
          column == window[0].end() || *column >= x + tile[0])
        continue;
      std::int64_t unpacked = -1;
      for (std::int64_t y_slot = 0; y_slot < std::ssize(window[1]); ++y_slot) {
        const std::int64_t y = window[1][y_slot], number = y / tile[1] * across + x / tile[0];
        if (std::exchange(unpacked, number) != number) unpack(number, stored);
        const std::span row(&stored[y % tile[1] * row_bytes], row_bytes);
        for (std::size_t n = 0; n < widened.size(); ++n)
          widened[n] = row[n * whole.bits / 8] << (n * whole.bits % 8) >> (8 - whole.bits);
        canvas.put(x, y_slot, z_slot, widened.empty() ? row : widened);
      }
    }
  }

private:
  static int keep_message(TIFF*, void* message, const char*, const char* format, va_list values)
  {
    std::array<char, 200> line{};
    std::vsnprintf(line.data(), line.size(), format, values);
    if (message) *static_cast<std::string*>(message) = line.data();
    return 1;
  }

  [[nodiscard]] Fault damaged() const
  {
    return Fault(path_, " is cut off, damaged or not a TIFF file", error_.empty() ? "" : " (" + error_ + ")");
  }

  [[nodiscard]] Fault coloured() const
  {
    return Fault(path_, " is a colour image, or has several channels; save one grey value for each pixel");
  }

  template <class Value>
  [[nodiscard]] Value field(std::uint32_t tag) const
  {
    Value value{};
    TIFFGetFieldDefaulted(tiff_.get(), tag, &value);
    return value;
  }

  [[nodiscard]] bool is_thumbnail() const { return field<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE; }
  [[nodiscard]] bool is_compressed() const { return field<std::uint16_t>(TIFFTAG_COMPRESSION) != COMPRESSION_NONE; }

  /// A strip is a tile as wide as the page.
  [[nodiscard]] ImageSize tile_size(const TiffPage& page) const
  {
    if (TIFFIsTiled(tiff_.get()))
      return {field<std::uint32_t>(TIFFTAG_TILEWIDTH), field<std::uint32_t>(TIFFTAG_TILELENGTH), 1};
    return {page.columns, std::min<std::int64_t>(page.rows, field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP)), 1};
  }

  void check_storage(const TiffPage& page) const
  {
    TIFF* const tiff = tiff_.get();
    if (const auto scheme = field<std::uint16_t>(TIFFTAG_COMPRESSION); !TIFFIsCODECConfigured(scheme))
      throw Fault(path_, " has a compression (", scheme, ") that this libtiff lacks; save it with LZW or none");
    if (!is_compressed() && page.columns * page.rows * page.bits / 8 > length_) throw damaged();
    const std::uint32_t tiles = TIFFIsTiled(tiff) ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
    for (std::uint32_t tile = 0; tile < tiles; ++tile) {
      const auto start = double(TIFFGetStrileOffset(tiff, tile)), bytes = double(TIFFGetStrileByteCount(tiff, tile));
      if (start == 0 || bytes == 0 || start + bytes > double(length_)) throw damaged();
    }
  }

  void unpack(std::int64_t tile, std::vector<std::byte>& bytes) const
  {
    const auto read = TIFFIsTiled(tiff_.get()) ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
    if (read(tiff_.get(), std::uint32_t(tile), bytes.data(), std::ssize(bytes)) < 0) throw damaged();
  }

  std::string path_, error_;
  std::int64_t length_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
};

void check_same_page(const TiffPage& page, const TiffPage& first, const std::string& name)
{
  const auto words = [](const TiffPage& p) { return text(p.columns, " x ", p.rows, " pixels of ", p.bits, " bits"); };
  if (page != first)
    throw Fault(name, " has another size or type than the first slice: ", words(page), " against ", words(first));
}

ImageSize survey_stack(const std::string& path)
{
  TiffFile file(path);
  if (const auto block = file.undivided_stack()) return block->size;
  const TiffPage first = file.page();
  const std::int64_t described = file.described_pages();
  std::int64_t pages = 1;
  while (file.next_page()) check_same_page(file.page(), first, text("page ", ++pages, " of ", path));
  if (pages < described) throw Fault(path, " is cut off: it has ", pages, " of its ", described, " pages");
  return {first.columns, first.rows, pages};
}

ImageSize survey_slices(const std::vector<std::string>& paths)
{
  const TiffPage first = TiffFile(paths[0]).page();
  for (const std::string& path : paths) {
    TiffFile file(path);
    check_same_page(file.page(), first, path);
    if (file.described_pages() > 1 || file.next_page()) throw Fault(path, " is a stack, not a slice; name it alone");
  }
  return {first.columns, first.rows, std::ssize(paths)};
}

Samples read_stack(const std::string& path, const Window& window)
{
  TiffFile file(path);
  if (const auto block = file.undivided_stack()) return read_block(*block, window);
  Canvas canvas(file.page().type, window);
  for (std::int64_t slot = 0, page = 0; slot < std::ssize(window[2]); ++slot) {
    for (; page < window[2][slot]; ++page)
      if (!file.next_page()) throw Fault(path, " changed while it was being read");
    file.read_page(window, slot, canvas);
  }
  return std::move(canvas).finish();
}

Samples read_slices(const std::vector<std::string>& paths, const Window& window)
{
  if (window[2].back() >= std::ssize(paths)) throw Fault("the folder changed while it was being read");
  const TiffPage first = TiffFile{paths[window[2][0]]}.page();
  Canvas canvas(first.type, window);
  for (std::int64_t slot = 0; slot < std::ssize(window[2]); ++slot)
    TiffFile{paths[window[2][slot]]}.read_page(window, slot, canvas);
  return std::move(canvas).finish();
}

}  // namespace

ImageSize survey_tiff(const std::string& path)
{
  const ImageSize size = is_folder(path) ? survey_slices(numbered_slices(path)) : survey_stack(path);
  check_size(path, size, limits::image_pixels);
  return size;
}

Samples read_tiff(const std::string& path, const Window& window)
{
  return is_folder(path) ? read_slices(numbered_slices(path), window) : read_stack(path, window);
}

}  // namespace calor::input
