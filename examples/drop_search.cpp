// A method of your own in C++: close random arcs for as long as that pays.
//
//   c++ -O2 -o drop_search examples/drop_search.cpp
//   cnd solve examples/parcels -t 2 -a command --param 'run=./drop_search {instance} {seconds} {seed}'
//
// It routes greedily, to judge its moves. cnd routes each design that it prints at the least cost.

#include <algorithm>
#include <chrono>
#include <fstream>
#include <iostream>
#include <limits>
#include <numeric>
#include <random>
#include <string>
#include <vector>

const double NONE = std::numeric_limits<double>::infinity();

struct Arc { int tail, head; double unit_cost, capacity, fixed_cost; };
struct Commodity { int origin, destination; double demand; };
struct Network { int nodes = 0; std::vector<Arc> arcs; std::vector<Commodity> commodities; };
using Design = std::vector<bool>;

// In a .dow file, nodes count from 1.
bool read_dow(const char* path, Network& network) {
    std::ifstream file(path);
    std::string title, unused;
    int arcs = 0, commodities = 0;
    file >> title >> network.nodes >> arcs >> commodities;
    if (title != "MULTIGEN.DAT:") return false;
    network.arcs.resize(arcs);
    network.commodities.resize(commodities);
    for (Arc& a : network.arcs)
        file >> a.tail >> a.head >> a.unit_cost >> a.capacity >> a.fixed_cost >> unused >> unused;
    for (Commodity& c : network.commodities) file >> c.origin >> c.destination >> c.demand;
    return bool(file);
}

// The arcs of a cheapest path with room on it, by Bellman and Ford's method; empty if there is none.
std::vector<int> cheapest_path(const Network& network, const std::vector<double>& room, Commodity c) {
    std::vector<double> distance(network.nodes + 1, NONE);
    std::vector<int> last_arc(network.nodes + 1, -1), path;
    distance[c.origin] = 0;
    for (bool has_changed = true; has_changed;) {
        has_changed = false;
        for (size_t i = 0; i < room.size(); ++i) {
            const Arc& a = network.arcs[i];
            if (room[i] > 0 && distance[a.tail] + a.unit_cost < distance[a.head]) {
                distance[a.head] = distance[a.tail] + a.unit_cost;
                last_arc[a.head] = int(i);
                has_changed = true;
            }
        }
    }
    for (int at = c.destination; last_arc[at] >= 0; at = network.arcs[last_arc[at]].tail)
        path.push_back(last_arc[at]);
    return path;
}

// Route the commodities in turn, close the arcs that stay empty, and return the cost.
double route(const Network& network, Design& is_open) {
    std::vector<double> room(is_open.size());
    for (size_t i = 0; i < room.size(); ++i) room[i] = is_open[i] ? network.arcs[i].capacity : 0;
    is_open.assign(room.size(), false);
    double cost = 0;
    for (Commodity c : network.commodities) {
        while (c.demand > 0 && c.origin != c.destination) {
            std::vector<int> path = cheapest_path(network, room, c);
            if (path.empty()) return NONE;
            double amount = c.demand;
            for (int i : path) amount = std::min(amount, room[i]);
            for (int i : path) {
                cost += amount * network.arcs[i].unit_cost + (is_open[i] ? 0 : network.arcs[i].fixed_cost);
                room[i] -= amount;
                is_open[i] = true;
            }
            c.demand -= amount;
        }
    }
    return cost;
}

int main(int count, char** arguments) {
    Network network;
    if (count < 4 || !read_dow(arguments[1], network)) {
        std::cerr << "usage: drop_search PROBLEM.dow SECONDS SEED\n";
        return 2;
    }
    using Clock = std::chrono::steady_clock;
    const auto end = Clock::now() + std::chrono::duration<double>(std::stod(arguments[2]));
    std::mt19937_64 random(std::stoull(arguments[3]));
    std::vector<int> order(network.arcs.size());
    std::iota(order.begin(), order.end(), 0);

    Design best(order.size(), true);
    double least = NONE;
    while (Clock::now() < end) {
        // Each round reopens a quarter of the arcs, and routes the commodities in a new order.
        std::shuffle(network.commodities.begin(), network.commodities.end(), random);
        std::shuffle(order.begin(), order.end(), random);
        Design design = best;
        for (int i : order) design[i] = design[i] || random() % 4 == 0;
        double cost = route(network, design);
        for (int i : order) {
            if (cost == NONE || !design[i] || Clock::now() >= end) continue;
            Design trial = design;
            trial[i] = false;
            const double trial_cost = route(network, trial);
            if (trial_cost < cost) design = trial, cost = trial_cost;
        }
        if (cost < least) {
            best = design, least = cost;
            std::cout << "design";
            for (size_t i = 0; i < best.size(); ++i)
                if (best[i]) std::cout << ' ' << i;
            std::cout << std::endl;  // This flushes the line, so that it is timed as it is found.
        }
    }
}
