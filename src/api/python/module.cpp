// calor._core: the Session, for the package in python/calor. pybind11 is slow to compile, so all comfort is there.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "api/python/session.hpp"

namespace calor::python {
namespace {

namespace py = pybind11;

/// A message may quote a file's bytes.
py::str decoded(const std::string& bytes)
{
  return py::reinterpret_steal<py::str>(PyUnicode_DecodeUTF8(bytes.data(), py::ssize_t(bytes.size()), "replace"));
}

template <class T>
std::vector<T> copy_of(const py::handle& values)
{
  const auto array = values.cast<py::array_t<T, py::array::c_style | py::array::forcecast>>();
  return {array.data(), array.data() + array.size()};
}

Data data_of(const py::dict& maps, const py::dict& tables)
{
  Data data;
  for (const auto& [name, value] : maps) {
    const auto array = value.cast<py::array>();
    Data::Image& image = data.maps[name.cast<std::string>()];
    image.shape.assign(array.shape(), array.shape() + array.ndim());
    const auto type = array.attr("dtype").attr("name").cast<std::string>();
    if (type == "uint8" || type == "bool") image.pixels = copy_of<std::uint8_t>(array);
    else if (type == "uint16") image.pixels = copy_of<std::uint16_t>(array);
    else if (type == "float32") image.pixels = copy_of<float>(array);
    else image.pixels = copy_of<double>(array);
  }
  for (const auto& [name, columns] : tables)
    data.tables[name.cast<std::string>()] = {copy_of<double>(columns[py::int_(0)]),
                                             copy_of<double>(columns[py::int_(1)])};
  return data;
}

/// NumPy takes the values over without a copy.
py::dict dictionary_of(NamedArrays& arrays)
{
  py::dict result;
  for (auto& [name, array] : arrays) {
    auto* const values = new std::vector<double>(std::move(array.values));
    const py::capsule owner(values, [](void* owned) { delete static_cast<std::vector<double>*>(owned); });
    result[decoded(name)] = py::array_t<double>(array.shape, values->data(), owner);
  }
  return result;
}

/// Runs `work` while Python's other threads go on, adds its warnings to `warnings`, and raises its failure.
void call(py::list& warnings, const std::function<void(const Host&)>& work)
{
  std::optional<py::error_already_set> raised;
  const Host host{[&](const std::string& message) {
                    const py::gil_scoped_acquire python;
                    warnings.append(decoded(message));
                  },
                  [&] {
                    const py::gil_scoped_acquire python;
                    if (PyErr_CheckSignals() != 0) raised.emplace();
                    return raised.has_value();
                  }};
  try {
    const py::gil_scoped_release others;
    work(host);
    return;
  } catch (const Interruption&) {
    if (raised) raised->restore();
    else PyErr_SetNone(PyExc_KeyboardInterrupt);  // on another rank
  } catch (const Failure& failure) {
    const char* const kind = failure.status == 2 ? "InputError" : failure.status == 3 ? "ConvergenceError" : "Error";
    PyErr_SetObject(py::module_::import("calor._errors").attr(kind).ptr(), decoded(failure.message).ptr());
  }
  throw py::error_already_set();
}

std::unique_ptr<Session> open_session(std::optional<int> comm, const std::string& options,
                                      const Session::Settings& more, const py::dict& maps, const py::dict& tables,
                                      py::list& warnings)
{
  std::unique_ptr<Session> session;
  Data data = data_of(maps, tables);
  call(warnings, [&](const Host& host) {
    session = std::make_unique<Session>(comm ? &*comm : nullptr, options, more, std::move(data), host);
  });
  return session;
}

py::tuple solve_session(Session& session, const std::vector<std::pair<std::string, double>>& parameters,
                        const py::dict& maps, const py::dict& tables, py::list& warnings)
{
  Answer answer;
  Data data = data_of(maps, tables);
  call(warnings, [&](const Host& host) { answer = session.solve(parameters, std::move(data), host); });
  return py::make_tuple(decoded(answer.summary), decoded(answer.report), dictionary_of(answer.datasets),
                        dictionary_of(answer.history), answer.words);
}

}  // namespace
}  // namespace calor::python

PYBIND11_MODULE(_core, module)
{
  using namespace calor::python;
  module.attr("version") = CALOR_VERSION;
  module.def("start_libraries", start_libraries);
  pybind11::class_<Session>(module, "Session")
      .def(pybind11::init(&open_session))
      .def("parameters", &Session::parameters)
      .def("solve", solve_session);
  Py_AtExit(end_libraries);
}
