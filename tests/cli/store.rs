//! The cache and checkpoints.

use std::fs;

use wigner_testbed::case::Case;
use wigner_testbed::store::{Cache, Checkpoint, Key};

use crate::harness::{Sandbox, assert_holds};

const STATE: [f64; 3] = [1.0, -0.1, 5e-324];

#[test]
fn a_cache_entry_is_found_under_its_own_key_only() {
    let sandbox = Sandbox::new();
    let cache = Cache::at(&sandbox.path("cache"));
    let key = |bias: f64| Key::new("test").with("bias", bias);
    cache.put(&key(0.1), &7_u32, &STATE);
    assert_eq!(cache.get(&key(0.1)), Some((7_u32, STATE.to_vec())));
    assert_eq!(cache.get::<u32>(&key(0.1_f64.next_up())), None);
    assert_eq!(cache.get::<String>(&key(0.1)), None);
}

#[test]
fn any_damage_to_a_cache_entry_is_noticed() {
    let sandbox = Sandbox::new();
    let (cache, key) = (Cache::at(&sandbox.path("cache")), Key::new("test"));
    cache.put(&key, &7_u32, &STATE);
    let path = sandbox.path("cache").join(&sandbox.names("cache")[0]);
    let whole = fs::read(&path).unwrap();
    for position in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[position] ^= 1;
        for damaged in [&flipped, &whole[..position]] {
            fs::write(&path, damaged).unwrap();
            assert_eq!(cache.get::<u32>(&key), None, "byte {position}");
        }
    }
    cache.put(&key, &8_u32, &STATE);
    assert_eq!(cache.get(&key), Some((8_u32, STATE.to_vec())));
}

#[test]
fn writers_of_one_entry_never_leave_a_reader_without_it() {
    let sandbox = Sandbox::new();
    let (cache, key) = (&Cache::at(&sandbox.path("cache")), &Key::new("test"));
    std::thread::scope(|scope| {
        for writer in 0..3_u32 {
            scope.spawn(move || {
                for _ in 0..10 {
                    cache.put(key, &writer, &[f64::from(writer); 10_000]);
                    let (author, state) = cache.get::<u32>(key).unwrap();
                    assert_eq!(state, [f64::from(author); 10_000]);
                }
            });
        }
    });
    assert_eq!(sandbox.names("cache").len(), 1);
}

#[test]
fn a_checkpoint_opens_for_its_own_command_and_case_only() {
    let sandbox = Sandbox::new();
    let folder = sandbox.path("");
    let case = |bias: &str| Case::load("recine", &[&format!("physics.bias_v={bias}")]).unwrap().to_toml();
    let load = |command: &str, case: &str| Checkpoint::new(&folder, command, case).load::<u32>();
    Checkpoint::new(&folder, "sweep", &case("0.1")).save(&3_u32, &STATE).unwrap();

    assert_eq!(load("sweep", &case("0.1").replace("77.0", "77 # the same")), Ok((3, STATE.to_vec())));
    assert_holds(&load("sweep", &case("0.2")).unwrap_err().to_string(), &["another case", "bias_v = 0.1", "= 0.2"]);
    assert_holds(&load("run", &case("0.1")).unwrap_err().to_string(), &["belongs to `sweep`"]);
    sandbox.write("checkpoint.wigner", "wigner-testbed checkpoint 2\n");
    assert_holds(&load("sweep", &case("0.1")).unwrap_err().to_string(), &["newer version"]);
}
