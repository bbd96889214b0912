"""Embeddings that follow the data's own surface. Each extends to new rows, so test rows stay out of the fit."""

from typing import Literal

import numpy as np
from scipy.sparse.csgraph import connected_components
from sklearn import manifold
from sklearn.base import BaseEstimator
from sklearn.neighbors import kneighbors_graph

from edge_emg.learn.base import Array, Reducer, estimator, in_blocks, within
from edge_emg.learn.distances import nearest, nearest_graph, spread, squared, squared_graph
from edge_emg.learn.graph_writer import Tensor
from edge_emg.learn.neighbours import Knn
from edge_emg.learn.selection import Selector
from edge_emg.learn.tuning import thin_and_warn
from edge_emg.notices import add_warning

RIDGE = 1e-3  # of the trace of a neighbourhood's Gram matrix (Saul and Roweis 2003)
SAME = 1e-11  # squared distances below this share of a row's squared length are rounding noise
TIED = 1 + 1e-7
COLDEST = 30.0  # the least heat weight is exp(-COLDEST), so that an outlier keeps its edges
MOST_BRIDGED = 20  # scikit-learn's Isomap links each pair of a graph's parts, which takes minutes for 200


def _count_parts(edges: Array) -> int:
    return int(connected_components(edges, directed=False)[0])


def _barycentres(x: Array, neighbours: Array, unit: float) -> Array:
    """The weights, summing to 1, that best rebuild each row from its neighbours [rows, k, columns]."""
    gaps = neighbours - x[:, None]
    gram = gaps @ gaps.transpose(0, 2, 1)
    ridge = RIDGE * np.einsum("nii->n", gram) + 1e-12 * unit
    weights = np.linalg.solve(gram + ridge[:, None, None] * np.eye(gram.shape[1]), np.ones((*gram.shape[:2], 1)))
    return weights[..., 0] / weights.sum(axis=1)


def _rebuilding(x: Array, count: int) -> Array:
    """The square matrix of LLE's weights."""
    distances, weights, unit = squared(x, x), np.zeros((len(x), len(x))), spread(x)
    np.fill_diagonal(distances, np.inf)
    others = nearest(distances, count, unit)
    found = in_blocks(lambda rows: _barycentres(x[rows], x[others[rows]], unit), np.arange(len(x)))
    np.put_along_axis(weights, others, found, axis=1)
    return weights


def _leading(matrix: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues of a symmetric matrix and their vectors, with signs that do not depend on the solver."""
    values, vectors = (part[..., ::-1][..., :count] for part in np.linalg.eigh(matrix))
    return values, vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])


@estimator
class Manifold(Reducer):
    k: int = within(20, 1, 500)
    dimensions: int = within(2, 1, 500)
    max_rows: int = within(1500, 10, 5000)

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        self.stored_ = x[thin_and_warn(y, self.max_rows, self.warnings_)]
        self.k_, self.unit_ = self._at_most("k", len(self.stored_) - 1), spread(self.stored_)
        self.details_.update(k=self.k_, dimensions=self._at_most("dimensions", len(self.stored_) - 2))
        self._embed(self.stored_, self.details_["dimensions"])

    def _embed(self, x: Array, dimensions: int) -> None:
        """Sets `embedding_`, the stored rows' places."""
        raise NotImplementedError

    def _check_connected(self, edges: Array, cure: str = "") -> None:
        self.details_["parts"] = parts = _count_parts(edges)
        if parts > 1:
            text = f"the neighbour graph falls into {parts} disconnected parts, so distances between them mean little. "
            text += f"{cure or f'Raise k above {self.k_}'}, or use pca."
            add_warning(self.warnings_, "disconnected", text)


@estimator
class Lle(Manifold):
    """Locally linear embedding (Roweis and Saul 2000): places that keep each row's rebuilding weights."""

    k: int = within(12, 1, 200)

    def _embed(self, x: Array, dimensions: int) -> None:
        model = manifold.LocallyLinearEmbedding(
            n_neighbors=self.k_, n_components=dimensions, reg=RIDGE, eigen_solver="dense"
        )
        # It refuses more dimensions than columns. Columns of zeros change no distance.
        self.embedding_ = model.fit_transform(np.pad(x, [(0, 0), (0, max(0, dimensions - x.shape[1]))]))
        self._check_connected(model.nbrs_.kneighbors_graph())

    def _transform(self, x: Array) -> Array:
        near = nearest(squared(x, self.stored_), self.k_, self.unit_)
        return np.einsum("nk,nkd->nd", _barycentres(x, self.stored_[near], self.unit_), self.embedding_[near])

    def graph(self, x: Tensor) -> Tensor:
        near = nearest_graph(squared_graph(x, self.stored_), self.k_, self.unit_)
        gaps = x.constant(self.stored_).take(near, axis=0) - x.expand(1)
        ridge = gaps.op("Flatten").squares() * RIDGE + 1e-12 * self.unit_
        # Not Transpose and MatMul: onnxruntime 1.18 fuses them into a node that it lacks in float64.
        gram = gaps.op("Einsum", gaps, equation="nid,njd->nij") + ridge.expand(2) * np.eye(self.k_)
        weights = gram.solve(ridge * np.ones(self.k_), self.k_)
        places = x.constant(self.embedding_).take(near, axis=0)
        return ((weights / weights.sum()).expand(2) * places).sum(keep=False)


@estimator
class LleRank(Selector):
    """Ranks columns by the share of their variance that LLE's weights rebuild: noise does not follow the surface."""

    k: int = within(12, 1, 200)

    def _fit(self, x: Array, y: Array, groups: Array | None) -> None:
        self.details_["k"] = self._at_most("k", min(len(x), self.max_rows) - 1)
        super()._fit(x, y, groups)

    def _judge(self) -> BaseEstimator:
        return Knn(k=1, metric="cityblock")

    def _rank(self, x: Array, y: Array) -> Array:
        errors = ((x - _rebuilding(x, min(self.k, len(x) - 1)) @ x) ** 2).mean(axis=0)
        shares = np.divide(errors, x.var(axis=0), out=np.full_like(errors, np.inf), where=np.ptp(x, axis=0) > 0)
        return np.argsort(shares, kind="stable")


@estimator
class Eigenmaps(Manifold):
    """Laplacian eigenmaps (Belkin and Niyogi 2003): L f = lambda D f, extended by Nystrom (Bengio et al. 2004).

    `epsilon` and `heat` are squared distances.
    """

    neighbourhood: Literal["nearest", "epsilon"] = "nearest"
    epsilon: float | Literal["auto"] = within("auto", 1e-30, 1e30)
    weights: Literal["heat", "unit"] = "heat"
    heat: float | Literal["auto"] = within("auto", 1e-30, 1e30)

    def _embed(self, x: Array, dimensions: int) -> None:
        self.same_ = SAME * (float((x**2).sum(axis=1).mean()) or 1.0)
        self.far_ = 1e6 * self.unit_
        distances = self._distances(x)
        self.rank_, self.reach_, cure = self.k_, np.partition(distances, self.k_ - 1)[:, self.k_ - 1], ""
        if self.neighbourhood == "epsilon":
            epsilon = float(np.median(self.reach_)) if self.epsilon == "auto" else self.epsilon
            # A row with nothing within epsilon still joins its nearest: it would have no place otherwise.
            self.rank_, self.reach_ = 1, np.maximum(distances.min(axis=1), epsilon)
            self.details_["epsilon"], cure = epsilon, f"Raise epsilon above {epsilon:.3g}"
        edges = self._edges(distances)
        self.heat_ = float(distances[edges].mean()) if self.heat == "auto" else self.heat
        if self.weights == "heat":
            self.details_["heat"] = self.heat_
        self._check_connected(edges, cure)
        self.affinity_ = self._affinity(x)
        root = np.sqrt(self.affinity_.sum(axis=1))
        constant = np.outer(root, root) / (root @ root)
        values, vectors = _leading(self.affinity_ / np.outer(root, root) - 3 * constant, dimensions)
        self.embedding_ = vectors / root[:, None]
        self.extension_ = self.embedding_ / np.where(np.abs(values) > 1e-3, values, 1e-3)

    def _distances(self, x: Array) -> Array:
        """A row is no neighbour of itself, which makes the extension exact on the stored rows."""
        distances = squared(x, self.stored_)
        return distances + (distances < self.same_) * self.far_

    def _edges(self, distances: Array) -> Array:
        own = np.partition(distances, self.rank_ - 1)[:, [self.rank_ - 1]]
        return distances <= np.maximum(own, self.reach_) * TIED

    def _affinity(self, x: Array) -> Array:
        distances = self._distances(x)
        heat = np.exp(-np.minimum(distances / self.heat_, COLDEST)) if self.weights == "heat" else 1.0
        return self._edges(distances) * heat

    def _transform(self, x: Array) -> Array:
        affinity = self._affinity(x)
        return affinity @ self.extension_ / affinity.sum(axis=1, keepdims=True)

    def graph(self, x: Tensor) -> Tensor:
        x = x.cast(np.float64)  # float32 cannot tell a stored row from one beside it
        distances = squared_graph(x, self.stored_)
        distances += distances.test("Less", self.same_) * self.far_
        own = distances.outputs(2, "TopK", [self.rank_], axis=1, largest=0)[0].take([self.rank_ - 1])
        affinity = distances.test("LessOrEqual", own.op("Max", self.reach_) * TIED)
        if self.weights == "heat":
            affinity *= (distances / -self.heat_).op("Max", -COLDEST).op("Exp")
        return affinity @ self.extension_ / affinity.sum()


@estimator
class Isomap(Manifold):
    """Classical scaling of shortest paths through the neighbour graph (Tenenbaum et al. 2000)."""

    max_rows: int = within(1000, 10, 5000)

    def _embed(self, x: Array, dimensions: int) -> None:
        k = self.k_
        self._check_connected(kneighbors_graph(x, k))
        while _count_parts(kneighbors_graph(x, k)) > MOST_BRIDGED:
            k += 1
        # Only its paths serve: its scaling refuses the negative eigenvalues that more dimensions may meet.
        self.paths_ = manifold.Isomap(n_neighbors=k, n_components=1, eigen_solver="dense").fit(x).dist_matrix_
        products = self.paths_**2 / -2
        means = products.mean(axis=0)
        values, vectors = _leading(products - means - means[:, None] + means.mean(), dimensions)
        real = values > 1e-6 * values[0]  # paths need not fit a flat space
        self.embedding_ = vectors * np.sqrt(values * real)
        projection = np.divide(self.embedding_, values, out=np.zeros_like(vectors), where=real)
        self.weights_, self.bias_ = projection / -2, -means @ projection

    def _transform(self, x: Array) -> Array:
        distances = squared(x, self.stored_)
        paths = np.full(distances.shape, np.inf)
        for near in nearest(distances, self.k_, self.unit_).T:
            np.minimum(paths, np.sqrt(distances[np.arange(len(x)), near])[:, None] + self.paths_[near], out=paths)
        return paths**2 @ self.weights_ + self.bias_

    def graph(self, x: Tensor) -> Tensor:
        distances = squared_graph(x, self.stored_)
        near = nearest_graph(distances, self.k_, self.unit_)
        first = distances.op("GatherElements", near, axis=1).op("Sqrt").expand(2)
        paths = (first + x.constant(self.paths_).take(near, axis=0)).min(1)
        return (paths * paths).affine(self.weights_, self.bias_)
